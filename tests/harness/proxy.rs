//! Standing between a worker and Stripe.

use std::sync::Arc;

use poem::listener::TcpAcceptor;
use poem::{Request, Response};
use tokio::sync::{Mutex, oneshot};

use super::{Answer, Client, TestApp};

/// Returns the address that a worker should take for Stripe's.
pub async fn serve<Reply>(app: &TestApp, handle: impl Fn(Client, Request) -> Reply + Send + Sync + 'static) -> String
where
    Reply: Future<Output = Response> + Send + 'static,
{
    let stripe = app.stripe.at(&app.env["STRIPE_API_BASE"]);
    let endpoint = poem::endpoint::make(move |request| handle(stripe.clone(), request));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(poem::Server::new_with_acceptor(TcpAcceptor::from_tokio(listener).unwrap()).run(endpoint));
    url
}

pub async fn forward(stripe: &Client, mut request: Request) -> Response {
    let body = request.take_body().into_vec().await.unwrap_or_default();
    let sent = stripe.request(request.method().clone(), &request.uri().to_string()).headers(request.headers().clone());
    match Answer::try_to(sent.body(body)).await {
        Ok(answer) => Response::builder().status(answer.status.try_into().unwrap()).body(answer.bytes),
        Err(_) => poem::http::StatusCode::BAD_GATEWAY.into(),
    }
}

/// Stops the first POST to a path on its way, until the test lets go of it.
pub struct Cut {
    pub url: String,
    reached: oneshot::Receiver<oneshot::Sender<()>>,
}

impl Cut {
    /// It reaches Stripe only afterwards.
    pub async fn before(app: &TestApp, path: &'static str) -> Self {
        Self::start(app, path, false).await
    }

    /// It has reached Stripe, and its answer is lost.
    pub async fn after(app: &TestApp, path: &'static str) -> Self {
        Self::start(app, path, true).await
    }

    async fn start(app: &TestApp, path: &'static str, loses_answer: bool) -> Self {
        let (tell, reached) = oneshot::channel();
        let tell = Arc::new(Mutex::new(Some(tell)));
        let url = serve(app, move |stripe, request| {
            let (tell, is_it) = (tell.clone(), request.method() == "POST" && request.uri().path().ends_with(path));
            async move {
                let Some(tell) = tell.lock().await.take_if(|_| is_it) else { return forward(&stripe, request).await };
                let (grip, let_go) = oneshot::channel();
                let stop = async { (tell.send(grip), let_go.await) };
                if loses_answer {
                    let _ = (forward(&stripe, request).await, stop.await);
                    return poem::http::StatusCode::BAD_GATEWAY.into();
                }
                let _ = stop.await;
                forward(&stripe, request).await
            }
        });
        Self { url: url.await, reached }
    }

    /// Dropping what this returns lets go.
    pub async fn reached(self) -> oneshot::Sender<()> {
        self.reached.await.unwrap()
    }
}
