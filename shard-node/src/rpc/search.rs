//! The `ShardSearch` service: runs the tasks of a round on the CPU pool, and streams their replies.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Poll, ready};

use prost::Message;
use reckon_base::{Result, pool};
use reckon_proto::shard::reply::Outcome;
use reckon_proto::shard::shard_search_server::ShardSearch;
use reckon_proto::shard::{
    Frame, Opening, PinRequest, PinResponse, ReadScrollRequest, ReadScrollResponse, ReleaseRequest,
    ReleaseResponse, RemoveScrollsRequest, RemoveScrollsResponse, Reply, Round, Task, UnpinRequest,
    UnpinResponse, WriteScrollRequest, WriteScrollResponse, frame,
};
use reckon_shard_search::contexts::{Context, Contexts};
use reckon_shard_search::{Host, ScrollWrite};
use tokio::sync::mpsc;
use tokio_stream::Stream;
use tonic::{Request, Response, Status};

use crate::node::{Node, workload::Call};
use crate::offload::{blocking, on_cpu_pool};

/// Larger replies are split into fragments. This is well under the 4 MiB that gRPC peers accept by
/// default.
const MAX_FRAME_BYTES: usize = 1 << 20;

#[derive(Clone)]
pub(crate) struct SearchService {
    pub node: Arc<Node>,
    pub contexts: Arc<Contexts>,
    /// Once this is true, open searches may finish but new searches are refused.
    pub is_stopping: Arc<AtomicBool>,
}

#[tonic::async_trait]
impl ShardSearch for SearchService {
    type RunStream = FrameStream;

    async fn run(&self, request: Request<Round>) -> Result<Response<FrameStream>, Status> {
        let mut round = request.into_inner();
        if round.opening.is_some() && self.is_stopping.load(Relaxed) {
            return Err(Status::unavailable("it is shutting down"));
        }
        let call = self.node.workload.call("search", round.handling.take());
        let mut stream = match round.opening.take() {
            None => self.start_round(&call, &self.contexts.get(&round.search_id), round),
            Some(opening) => {
                let opened = self.open_and_start(call, opening, round).await;
                opened.map_err(|error| Status::internal(error.reason()))?
            }
        };
        // Wait for the first reply, so that it is sent together with the response headers. Headers
        // alone would wake the coordinator for nothing.
        poll_fn(|waker| stream.poll_reply(waker)).await;
        Ok(Response::new(stream))
    }

    async fn release(
        &self,
        request: Request<ReleaseRequest>,
    ) -> Result<Response<ReleaseResponse>, Status> {
        self.contexts.release(&request.into_inner().search_id);
        Ok(Response::new(ReleaseResponse {}))
    }

    async fn pin(&self, request: Request<PinRequest>) -> Result<Response<PinResponse>, Status> {
        let (node, contexts) = (Arc::clone(&self.node), Arc::clone(&self.contexts));
        let pin =
            move || node.with_host(|host| contexts.points_in_time.open(host, request.into_inner()));
        let pinned = blocking(pin).await;
        Ok(Response::new(PinResponse {
            failure: pinned.err().map(Into::into),
        }))
    }

    async fn unpin(
        &self,
        request: Request<UnpinRequest>,
    ) -> Result<Response<UnpinResponse>, Status> {
        let shards_freed = self
            .contexts
            .points_in_time
            .close(&request.into_inner().pin_id) as u32;
        Ok(Response::new(UnpinResponse { shards_freed }))
    }

    async fn read_scroll(
        &self,
        request: Request<ReadScrollRequest>,
    ) -> Result<Response<ReadScrollResponse>, Status> {
        let record = self.contexts.scrolls.read(&request.get_ref().scroll_id);
        Ok(Response::new(ReadScrollResponse { record }))
    }

    async fn write_scroll(
        &self,
        request: Request<WriteScrollRequest>,
    ) -> Result<Response<WriteScrollResponse>, Status> {
        let written = self.contexts.scrolls.write(request.into_inner());
        Ok(Response::new(WriteScrollResponse {
            is_conflict: written == Ok(ScrollWrite::Conflict),
            failure: written.err().map(Into::into),
        }))
    }

    async fn remove_scrolls(
        &self,
        request: Request<RemoveScrollsRequest>,
    ) -> Result<Response<RemoveScrollsResponse>, Status> {
        let points_in_time = self.contexts.scrolls.remove(request.get_ref());
        Ok(Response::new(RemoveScrollsResponse { points_in_time }))
    }
}

impl SearchService {
    /// Opens a search and starts its first round.
    ///
    /// Opening compiles scripts and regular expressions, so it must not run on tokio's threads. The
    /// thread that opens the search also queues its tasks, because waking threads is a large part
    /// of the time that a small search takes.
    async fn open_and_start(
        &self,
        call: Arc<Call>,
        opening: Opening,
        round: Round,
    ) -> Result<FrameStream> {
        // Opening on the CPU pool saves one thread wake-up, but the pool is used only if it is idle
        // and the opening will not block. On a busy pool the opening would have to queue, and that
        // wait would count neither against the search's timeout nor against the limit on pending
        // tasks.
        let suits_pool = self.node.workload.tasks.used() == 0
            && self
                .node
                .with_host(|host| Context::opens_at_once(host, &opening));
        let service = self.clone();
        // If the coordinator cancels the call meanwhile, dropping the stream frees the search.
        let work = move || {
            let context = call
                .span
                .in_scope(|| service.open(&round.search_id, &opening));
            Ok(service.start_round(&call, &context, round))
        };
        if suits_pool {
            on_cpu_pool(work).await
        } else {
            blocking(work).await
        }
    }

    /// Queues all tasks of a round, and returns the stream of their replies.
    fn start_round(
        &self,
        call: &Arc<Call>,
        context: &Result<Arc<Context>>,
        round: Round,
    ) -> FrameStream {
        let (sender, replies) = mpsc::unbounded_channel();
        let mut pending = 0;
        for work in round.work {
            let task = Arc::new(work.task.unwrap_or_default());
            for shard_index in work.slots {
                self.start_task(call, context, shard_index, &task, sender.clone());
                pending += 1;
            }
        }
        FrameStream {
            replies,
            pending,
            frames: Vec::new().into_iter(),
            contexts: Arc::clone(&self.contexts),
            search_id: round.search_id,
            is_last_round: round.last,
        }
    }

    /// Queues one shard's task on the CPU pool. If the task cannot run, sends the error at once.
    fn start_task(
        &self,
        call: &Arc<Call>,
        context: &Result<Arc<Context>>,
        shard_index: u32,
        task: &Arc<Task>,
        replies: mpsc::UnboundedSender<Vec<Frame>>,
    ) {
        let admitted = context
            .clone()
            .and_then(|context| Ok((context, call.admit(0)?)));
        let (call, span, context_for_log) = (Arc::clone(call), call.span.clone(), context.clone());
        let answer = move |outcome: Result<Outcome>| {
            let shard = || context_for_log.as_ref().ok()?.shard_name(shard_index);
            call.record(outcome.as_ref().err(), || shard().unwrap_or_default());
            // Drop this reference before replying, so that the search's memory is free by the time
            // that the coordinator has its last reply.
            drop(context_for_log);
            // The receiver is gone only if the coordinator no longer wants the reply.
            drop(replies.send(frames(shard_index, outcome)));
        };
        let (context, admission) = match admitted {
            Ok(admitted) => admitted,
            Err(error) => return answer(Err(error)),
        };
        let (contexts, task) = (Arc::clone(&self.contexts), Arc::clone(task));
        let run = move || {
            let _admission = admission;
            let outcome = span.in_scope(|| context.run(shard_index, &task));
            contexts.note_memory(&context);
            outcome
        };
        pool::spawn(run, answer);
    }

    /// Parses the request, takes a snapshot of each shard and registers the search.
    fn open(&self, search_id: &str, opening: &Opening) -> Result<Arc<Context>> {
        let max_contexts = opening.max_contexts.map_or(usize::MAX, |max| max as usize);
        let quota_share = self.node.workload.contexts.take(1, max_contexts)?;
        let open =
            |host: &Host| Context::open(host, &self.contexts.points_in_time, opening, quota_share);
        let context = Arc::new(pool::guarded(|| self.node.with_host(open))?);
        self.contexts
            .insert(search_id.to_owned(), Arc::clone(&context));
        Ok(context)
    }
}

/// Encodes one shard's reply as a single frame, or as several fragments if it is large.
fn frames(shard_index: u32, outcome: Result<Outcome>) -> Vec<Frame> {
    let outcome = Some(outcome.unwrap_or_else(|error| Outcome::Failure(error.into())));
    let reply = Reply {
        slot: shard_index,
        outcome,
    };
    let frame = |content| Frame {
        content: Some(content),
    };
    if reply.encoded_len() <= MAX_FRAME_BYTES {
        return vec![frame(frame::Content::Reply(reply))];
    }
    let encoded = bytes::Bytes::from(reply.encode_to_vec());
    let fragment = |start: usize| {
        let end = encoded.len().min(start + MAX_FRAME_BYTES);
        frame(frame::Content::Fragment(frame::Fragment {
            data: encoded.slice(start..end),
            last: end == encoded.len(),
        }))
    };
    (0..encoded.len())
        .step_by(MAX_FRAME_BYTES)
        .map(fragment)
        .collect()
}

/// Streams the frames of one round. The fragments of one reply are sent without frames of other
/// replies between them.
pub(crate) struct FrameStream {
    replies: mpsc::UnboundedReceiver<Vec<Frame>>,
    /// The number of shards that have not replied yet.
    pending: usize,
    frames: std::vec::IntoIter<Frame>,
    contexts: Arc<Contexts>,
    search_id: String,
    is_last_round: bool,
}

impl FrameStream {
    /// Returns `Ready` when there is a frame to send, or when all replies have been sent.
    fn poll_reply(&mut self, waker: &mut std::task::Context<'_>) -> Poll<()> {
        if self.frames.len() == 0 && self.pending > 0 {
            let frames = ready!(self.replies.poll_recv(waker));
            self.frames = frames.unwrap_or_default().into_iter();
            self.pending -= 1;
        }
        Poll::Ready(())
    }
}

impl Stream for FrameStream {
    type Item = Result<Frame, Status>;

    fn poll_next(
        mut self: Pin<&mut Self>,
        waker: &mut std::task::Context<'_>,
    ) -> Poll<Option<Self::Item>> {
        ready!(self.poll_reply(waker));
        Poll::Ready(self.frames.next().map(Ok))
    }
}

impl Drop for FrameStream {
    /// Frees the search after its last round. Also frees it if replies are still outstanding,
    /// because the coordinator has then abandoned the search.
    fn drop(&mut self) {
        if self.is_last_round || self.pending > 0 {
            self.contexts.release(&self.search_id);
        }
    }
}
