apiVersion: v1
kind: Service
metadata: {name: coordinator}
spec:
  selector: {app: coordinator}
  ports: [{name: https, port: 9200}]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: backups}
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 300Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: coordinator}
spec:
  replicas: 2
  selector:
    matchLabels: {app: coordinator}
  template:
    metadata:
      labels: {app: coordinator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          labelSelector:
            matchLabels: {app: coordinator}
      volumes:
        - name: secrets
          secret: {secretName: coordinator, defaultMode: 0440}
        - name: backups
          persistentVolumeClaim: {claimName: backups}
      containers:
        - name: coordinator
          image: reckon:0.1.0
          command: [coordinator, serve, --http=0.0.0.0:9200, --repositories=/backups, --log-format=json]
          args:
            - --etcd=https://etcd-0.etcd:2379,https://etcd-1.etcd:2379,https://etcd-2.etcd:2379
            - --node=node-0.node:9301,node-1.node:9301,node-2.node:9301
            - --credentials=/etc/reckon/credentials.json
            - --tls-cert=/etc/reckon/coordinator.crt
            - --tls-key=/etc/reckon/coordinator.key
            - --cluster-ca=/etc/reckon/ca.crt
            - --cluster-cert=/etc/reckon/coordinator.crt
            - --cluster-key=/etc/reckon/coordinator.key
          resources:
            requests: {cpu: "1", memory: 4Gi}
            # Without a limit, the coordinator would size its memory budget by the whole machine.
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          readinessProbe:
            httpGet: {scheme: HTTPS, port: 9200, path: /_ready}
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 2
          lifecycle:
            # The Service keeps sending requests to a deleted pod for a moment, so the pod must keep serving.
            preStop:
              exec:
                command: [sleep, "10"]
          volumeMounts:
            - {name: secrets, mountPath: /etc/reckon, readOnly: true}
            - {name: backups, mountPath: /backups}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: coordinator}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: coordinator}
