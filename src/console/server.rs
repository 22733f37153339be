//! Taking connections, within limits.

use std::net::{IpAddr, SocketAddr, TcpListener};
use std::sync::{Arc, Weak};
use std::time::Duration;

use amble_actors::remote::Remote;
use amble_actors::robot_file::Api;
use axum::Router;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::TlsAcceptor;

use super::gate::{self, Gate, Peer};
use super::{Console, catalogue, stream};
use crate::error::Error;
use crate::fleet::Fellows;
use crate::secrets;

/// Open connections from one other computer.
const MOST_FROM_ONE: usize = 32;
/// From all of them. This computer has as many again of its own, so nobody outside can keep `amble ctl estop` out.
const MOST_FROM_ALL: usize = 256;
/// For the TLS handshake and for each request's head. It also ends an idle connection.
const PATIENCE: Duration = Duration::from_secs(10);
const LARGEST_HEAD: usize = 16 * 1024;
/// The pause after the system has refused a connection, as for want of descriptors.
const BREATHER: Duration = Duration::from_millis(50);

/// A port that is taken before the robot starts, so that a second robot on the same one never opens its devices.
pub struct Listener {
    socket: TcpListener,
    gate: Arc<Gate>,
    tls: Option<TlsAcceptor>,
    pub address: SocketAddr,
}

/// Fails as [`Listener::bind`] would for want of a token or a key.
fn secrets_of(api: &Api) -> Result<(Gate, Option<TlsAcceptor>), Error> {
    let tls = api
        .certificate
        .as_ref()
        .zip(api.key.as_ref())
        .map(|(certificate, key)| secrets::tls(certificate, key));
    Ok((Gate::new(api)?, tls.transpose()?))
}

impl Listener {
    /// Reads the tokens and the key, and does nothing with them.
    pub fn check(api: &Api) -> Result<(), Error> {
        secrets_of(api).map(drop)
    }

    pub fn bind(api: &Api) -> Result<Self, Error> {
        let (gate, tls) = secrets_of(api)?;
        if api.is_exposed() && tls.is_none() {
            tracing::warn!(
                "anyone on the network can read the token as it passes; set `api.certificate` and `api.key`"
            );
        }
        let bind = || {
            let socket = TcpListener::bind(&api.listen)?;
            socket.set_nonblocking(true)?;
            Ok(Self { address: socket.local_addr()?, socket, gate: Arc::new(gate), tls })
        };
        bind().map_err(|source| Error::Listen { address: api.listen.clone(), source })
    }

    pub fn url(&self) -> String {
        format!("{}://{}", if self.tls.is_some() { "https" } else { "http" }, self.address)
    }

    pub async fn serve(self, remote: Remote, fellows: Fellows) {
        let socket = match tokio::net::TcpListener::from_std(self.socket) {
            Ok(socket) => socket,
            Err(error) => {
                // Nobody could stop it any more.
                remote.emergency_stop();
                return tracing::error!("the API has failed, so the robot is stopped: {error}");
            }
        };
        let console =
            Console { stream: stream::Stream::start(remote.clone()), remote, fellows: Arc::new(fellows) };
        let app = catalogue::router()
            .layer(axum::middleware::from_fn_with_state(self.gate, gate::guard))
            .with_state(console);
        let mut open: Vec<Weak<IpAddr>> = Vec::new();
        loop {
            let Ok((connection, peer)) = socket.accept().await else {
                tokio::time::sleep(BREATHER).await;
                continue;
            };
            open.retain(|caller| caller.strong_count() > 0);
            let caller = Arc::new(peer.ip().to_canonical());
            if has_room(*caller, &open) && connection.set_nodelay(true).is_ok() {
                open.push(Arc::downgrade(&caller));
                let (app, tls) = (app.clone(), self.tls.clone());
                tokio::spawn(async move {
                    let Some(tls) = tls else { return converse(connection, app, caller).await };
                    if let Ok(Ok(connection)) = tokio::time::timeout(PATIENCE, tls.accept(connection)).await {
                        converse(connection, app, caller).await;
                    }
                });
            }
        }
    }
}

fn has_room(caller: IpAddr, open: &[Weak<IpAddr>]) -> bool {
    let alike =
        || open.iter().filter_map(Weak::upgrade).filter(|other| other.is_loopback() == caller.is_loopback());
    alike().count() < MOST_FROM_ALL
        && (caller.is_loopback() || alike().filter(|other| **other == caller).count() < MOST_FROM_ONE)
}

async fn converse(
    connection: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    app: Router,
    caller: Arc<IpAddr>,
) {
    let app = TowerToHyperService::new(app);
    let answer = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(Peer(caller.clone()));
        app.call(request)
    });
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(LARGEST_HEAD);
    // A caller that goes away, or talks nonsense, is no news.
    let _ = http.serve_connection(TokioIo::new(connection), answer).with_upgrades().await;
}
