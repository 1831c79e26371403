apiVersion: v1
kind: Service
metadata: {name: node}
spec:
  clusterIP: None
  # A node becomes ready only after coordinators and other nodes have reached it.
  publishNotReadyAddresses: true
  selector: {app: node}
  ports: [{name: grpc, port: 9301}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: node}
spec:
  serviceName: node
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: node}
  # The next pod is replaced only after the shard copies of this one have been in sync for this long.
  minReadySeconds: 10
  updateStrategy: {type: RollingUpdate}
  template:
    metadata:
      labels: {app: node}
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
            matchLabels: {app: node}
      volumes:
        - name: secrets
          secret: {secretName: node, defaultMode: 0440}
      containers:
        - name: node
          image: reckon:0.1.0
          command: [shard-node, --listen=0.0.0.0:9301, --data=/data/node, --log-format=json]
          args:
            - --metrics=127.0.0.1:9302
            - --cluster-ca=/etc/reckon/ca.crt
            - --cluster-cert=/etc/reckon/node.crt
            - --cluster-key=/etc/reckon/node.key
          resources:
            requests: {cpu: "2", memory: 8Gi}
            # Without a limit, the node would size its memory budget by the whole machine.
            limits: {memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          readinessProbe:
            exec:
              command: [coordinator, ready, --url, "http://127.0.0.1:9302"]
            periodSeconds: 3
            timeoutSeconds: 6
            failureThreshold: 2
          lifecycle:
            # The pause lets the pod's removal reach every part of Kubernetes before the node stops.
            preStop:
              exec:
                command: [sleep, "5"]
          volumeMounts:
            - {name: secrets, mountPath: /etc/reckon, readOnly: true}
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 100Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: node}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: node}
