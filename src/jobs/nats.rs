//! The cluster's queue: a JetStream work queue with one subject per job.

use std::time::Duration;

use async_nats::connection::State;
use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::stream::{self, DiscardPolicy, RetentionPolicy, Stream};
use async_nats::{Client, ConnectOptions, ServerAddr, jetstream};
use futures_util::StreamExt;
use tokio::sync::Mutex;

use super::queue::{Delivery, POLL};
use crate::error::{Error, ErrorCode, Result};
use crate::storage::install_tls_provider;

const STREAM: &str = "MIPFORGE";
const CONSUMER: &str = "workers";
const SUBJECT: &str = "mipforge.jobs";

pub(super) struct Nats {
    client: Client,
    context: jetstream::Context,
    lease: Duration,
    /// Forgotten after any failure, so that a server which lost its data is set up again.
    handles: Mutex<Option<(Stream, PullConsumer)>>,
}

fn unavailable(why: impl std::fmt::Display) -> Error {
    ErrorCode::Unavailable.because(format!("the job queue cannot be used: {why}"))
}

impl Nats {
    /// `urls` are separated by commas; the first may carry a user and password, or a token.
    pub async fn connect(urls: &str, lease: Duration) -> Result<Self> {
        let invalid = || ErrorCode::InvalidOption.because("--queue takes nats://HOST:PORT or tls://HOST:PORT");
        let parse = |url: &str| url.parse().ok().filter(|_| url.starts_with("nats://") || url.starts_with("tls://"));
        let servers: Vec<ServerAddr> = urls.split(',').map(parse).collect::<Option<_>>().ok_or_else(invalid)?;
        let decoded = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let options = match servers.first().map(|server| (server.username(), server.password())) {
            Some((Some(user), Some(password))) => {
                ConnectOptions::with_user_and_password(decoded(user), decoded(password))
            }
            Some((Some(token), None)) => ConnectOptions::with_token(decoded(token)),
            _ => ConnectOptions::new(),
        };
        install_tls_provider();
        let client = options.name("mipforge").retry_on_initial_connect().connect(servers).await.map_err(unavailable)?;
        let mut context = jetstream::new(client.clone());
        context.set_timeout(Duration::from_secs(3));
        Ok(Self { client, context, lease, handles: Mutex::default() })
    }

    async fn handles(&self) -> Result<(Stream, PullConsumer)> {
        if self.client.connection_state() != State::Connected {
            return Err(unavailable("NATS is not connected"));
        }
        let mut handles = self.handles.lock().await;
        if let Some(known) = &*handles {
            return Ok(known.clone());
        }
        // One message to a subject makes announcing a job twice harmless.
        let config = stream::Config {
            name: STREAM.into(),
            subjects: vec![format!("{SUBJECT}.*")],
            retention: RetentionPolicy::WorkQueue,
            max_messages_per_subject: 1,
            discard: DiscardPolicy::New,
            discard_new_per_subject: true,
            ..Default::default()
        };
        let stream = self.context.get_or_create_stream(config).await.map_err(unavailable)?;
        let config = pull::Config {
            durable_name: Some(CONSUMER.into()),
            ack_policy: AckPolicy::Explicit,
            ack_wait: self.lease,
            max_ack_pending: -1,
            ..Default::default()
        };
        let consumer = stream.create_consumer(config).await.map_err(unavailable)?;
        Ok(handles.insert((stream, consumer)).clone())
    }

    async fn checked<T>(&self, result: Result<T, impl std::fmt::Display>) -> Result<T> {
        let result = result.map_err(unavailable);
        if result.is_err() {
            *self.handles.lock().await = None;
        }
        result
    }

    pub async fn len(&self) -> Result<u64> {
        Ok(self.checked(self.handles().await?.0.get_info().await).await?.state.messages)
    }

    pub async fn push(&self, id: &str) -> Result<()> {
        self.handles().await?;
        match async { self.context.publish(format!("{SUBJECT}.{id}"), "".into()).await?.await }.await {
            Err(error) if error.to_string().contains("maximum messages per subject") => Ok(()),
            other => self.checked(other).await.map(drop),
        }
    }

    pub async fn withdraw(&self, id: &str) {
        if let Ok((stream, _)) = self.handles().await {
            let _left_for_a_worker = stream.purge().filter(format!("{SUBJECT}.{id}")).await;
        }
    }

    /// Asks for exactly one, so that no job waits in a buffer while another worker is idle.
    pub async fn next(&self) -> Result<Option<Delivery>> {
        let consumer = self.handles().await?.1;
        let mut batch = self.checked(consumer.batch().max_messages(1).expires(POLL).messages().await).await?;
        let message =
            tokio::time::timeout(3 * POLL, batch.next()).await.unwrap_or_else(|elapsed| Some(Err(elapsed.into())));
        let message = self.checked(message.transpose()).await?;
        Ok(message.map(|message| {
            Delivery::Nats(message.subject.rsplit('.').next().unwrap_or_default().into(), Box::new(message))
        }))
    }
}
