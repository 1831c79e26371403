//! Serves HTTP on a listener, and closes the connections whose request stops half-way through its
//! headers.
//!
//! hyper has a timeout for headers, but it also closes connections that are merely idle, and many
//! clients fail on their next request if that happens. The deadline here starts only with the first
//! byte of a request. The body has limits of its own, in `rest/body.rs`.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::extract::connect_info::Connected;
use axum::extract::{ConnectInfo, Request};
use axum::http::Version;
use axum::middleware::{Next, from_fn};
use axum::response::Response;
use axum::serve::{IncomingStream, Listener};
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep, sleep_until};

/// How long a client may take from the first byte of a request to the end of its headers.
pub const HEADER_DEADLINE: Duration = Duration::from_secs(30);

/// Serves `router` until `stop` completes and the running requests have been answered.
pub async fn serve<L: Listener<Addr: std::fmt::Debug>>(
    listener: L,
    router: Router,
    header_deadline: Duration,
    stop: impl Future<Output = ()> + Send + 'static,
) -> io::Result<()> {
    let listener = WatchedListener {
        listener,
        header_deadline,
    };
    let router = router.layer(from_fn(note_request));
    let service = router.into_make_service_with_connect_info::<SharedPhase>();
    axum::serve(listener, service)
        .with_graceful_shutdown(stop)
        .await
}

/// What a connection is waiting for.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The client has not begun its next request.
    Idle,
    /// The first byte of a request arrived at this time, and its headers are not yet complete.
    ReadingHeaders(Instant),
    /// A handler has the request.
    Handling,
    /// The connection speaks HTTP/2, where bytes arrive at any time without being a request.
    Multiplexed,
}

#[derive(Clone)]
struct SharedPhase(Arc<Mutex<Phase>>);

impl<L: Listener> Connected<IncomingStream<'_, WatchedListener<L>>> for SharedPhase {
    fn connect_info(stream: IncomingStream<'_, WatchedListener<L>>) -> Self {
        stream.io().phase.clone()
    }
}

/// A layer that tells the connection when the headers of a request are complete.
async fn note_request(
    ConnectInfo(SharedPhase(phase)): ConnectInfo<SharedPhase>,
    request: Request,
    next: Next,
) -> Response {
    let (during, after) = if request.version() >= Version::HTTP_2 {
        (Phase::Multiplexed, Phase::Multiplexed)
    } else {
        (Phase::Handling, Phase::Idle)
    };
    *phase.lock() = during;
    let response = next.run(request).await;
    *phase.lock() = after;
    response
}

struct WatchedListener<L> {
    listener: L,
    header_deadline: Duration,
}

impl<L: Listener> Listener for WatchedListener<L> {
    type Io = WatchedStream<L::Io>;
    type Addr = L::Addr;

    async fn accept(&mut self) -> (Self::Io, Self::Addr) {
        let (stream, peer) = self.listener.accept().await;
        let stream = WatchedStream {
            stream,
            phase: SharedPhase(Arc::new(Mutex::new(Phase::Idle))),
            header_deadline: self.header_deadline,
            timer: None,
        };
        (stream, peer)
    }

    fn local_addr(&self) -> io::Result<Self::Addr> {
        self.listener.local_addr()
    }
}

/// A connection whose reads fail once a request's headers are overdue.
struct WatchedStream<S> {
    stream: S,
    phase: SharedPhase,
    header_deadline: Duration,
    /// Wakes the connection at the deadline.
    timer: Option<Pin<Box<Sleep>>>,
}

impl<S> WatchedStream<S> {
    /// Cancels the deadline when the server writes. Bytes that arrived during a long reply, or the
    /// preface of HTTP/2, then do not count as a stalled request.
    fn note_write(&self) {
        let mut phase = self.phase.0.lock();
        if matches!(*phase, Phase::ReadingHeaders(_)) {
            *phase = Phase::Idle;
        }
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for WatchedStream<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        waker: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        let read = Pin::new(&mut this.stream).poll_read(waker, buffer);
        let mut phase = this.phase.0.lock();
        if read.is_ready() {
            if *phase == Phase::Idle {
                *phase = Phase::ReadingHeaders(Instant::now());
                this.timer = None;
            }
            return read;
        }
        let Phase::ReadingHeaders(since) = *phase else {
            return Poll::Pending;
        };
        let deadline = since + this.header_deadline;
        let timer = this
            .timer
            .get_or_insert_with(|| Box::pin(sleep_until(deadline)));
        ready!(timer.as_mut().poll(waker));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for WatchedStream<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        waker: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.note_write();
        Pin::new(&mut self.stream).poll_write(waker, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        waker: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.note_write();
        Pin::new(&mut self.stream).poll_write_vectored(waker, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, waker: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(waker)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, waker: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(waker)
    }
}

#[cfg(test)]
mod tests {
    use axum::routing::get;
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::{TcpListener, TcpStream};

    use super::*;

    /// Sends `request`, and returns the first bytes of the reply, or nothing if the server hangs up.
    async fn exchange(client: &mut TcpStream, request: &[u8]) -> Vec<u8> {
        client.write_all(request).await.unwrap();
        let mut reply = vec![0; 1024];
        let length = client.read(&mut reply).await.unwrap_or(0);
        reply.truncate(length.min(12));
        reply
    }

    #[tokio::test]
    async fn a_half_sent_request_is_dropped_but_an_idle_connection_is_kept() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let router = Router::new().route("/", get(async || ()));
        let deadline = Duration::from_millis(200);
        tokio::spawn(serve(listener, router, deadline, std::future::pending()));

        let whole = b"GET / HTTP/1.1\r\nHost: a\r\n\r\n";
        let mut idle = TcpStream::connect(address).await.unwrap();
        assert_eq!(exchange(&mut idle, whole).await, b"HTTP/1.1 200");
        for start in [&b"GET / HTTP/1.1\r\nHost:"[..], b"PRI * HT"] {
            let mut stalled = TcpStream::connect(address).await.unwrap();
            assert_eq!(exchange(&mut stalled, start).await, b"");
        }
        assert_eq!(exchange(&mut idle, whole).await, b"HTTP/1.1 200");
        assert_eq!(exchange(&mut idle, b"GET").await, b"");
    }
}
