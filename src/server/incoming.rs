//! Request bodies: one that trickles is ended, and one that is refused is read away politely.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::http::Version;
use axum::http::header::EXPECT;
use axum::http::request::Parts;
use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use hyper::body::Incoming;
use tokio::time::{Instant, Sleep, sleep_until, timeout};

use crate::error::ErrorCode;

/// Each this many bytes earn a second, so that a drip cannot hold a place in the queue for ever.
const SLOWEST_BYTES_PER_SECOND: f64 = 16384.0;

pub(super) struct Paced {
    /// `None` once it has ended.
    body: Option<Incoming>,
    patience: Duration,
    deadline: Instant,
    timer: Option<Pin<Box<Sleep>>>,
    is_http_1: bool,
    is_grpc: bool,
    /// The client sends nothing until it is asked to.
    awaits_continue: bool,
}

impl Paced {
    pub fn new(body: Incoming, request: &Parts, is_grpc: bool, patience: Duration) -> Self {
        let (is_http_1, awaits_continue) = (request.version < Version::HTTP_2, request.headers.contains_key(EXPECT));
        Self {
            body: Some(body).filter(|body| !body.is_end_stream()),
            patience,
            deadline: Instant::now() + patience,
            timer: None,
            is_grpc,
            is_http_1,
            awaits_continue,
        }
    }
}

impl Body for Paced {
    type Data = Bytes;
    type Error = axum::BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        self.awaits_continue = false;
        let Some(body) = &mut self.body else { return Poll::Ready(None) };
        let last = match Pin::new(body).poll_frame(context) {
            Poll::Ready(Some(Ok(frame))) => {
                let earned =
                    Duration::from_secs_f64(frame.data_ref().map_or(0, Bytes::len) as f64 / SLOWEST_BYTES_PER_SECOND);
                self.deadline = (self.deadline + earned).min(Instant::now() + self.patience);
                return Poll::Ready(Some(Ok(frame)));
            }
            Poll::Ready(Some(Err(error))) => Some(Err(error.into())),
            Poll::Ready(None) => None,
            Poll::Pending => {
                let deadline = self.deadline;
                let timer = self.timer.get_or_insert_with(|| Box::pin(sleep_until(deadline)));
                timer.as_mut().reset(deadline);
                ready!(timer.as_mut().poll(context));
                let stalled = ErrorCode::RequestTimeout
                    .because("the upload stalled, or ran under 16 KiB a second for too long (--client-timeout)");
                Some(Err(if self.is_grpc { tonic::Status::from(stalled).into() } else { stalled.into() }))
            }
        };
        self.body = None;
        Poll::Ready(last)
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map_or_else(|| SizeHint::with_exact(0), Body::size_hint)
    }
}

/// Most HTTP/1 clients read nothing until they have sent everything, so closing on them would turn
/// a clear refusal into a broken pipe.
impl Drop for Paced {
    fn drop(&mut self) {
        let unread = self.body.take().filter(|body| self.is_http_1 && !self.awaits_continue && !body.is_end_stream());
        if let (Some(mut body), Ok(runtime)) = (unread, tokio::runtime::Handle::try_current()) {
            let discard = async move {
                while let Some(Ok(_)) = std::future::poll_fn(|context| Pin::new(&mut body).poll_frame(context)).await {}
            };
            runtime.spawn(timeout(self.patience, discard));
        }
    }
}
