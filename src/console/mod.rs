//! The robot's HTTP API, on loopback.

mod gate;
mod routes;

use std::net::{SocketAddr, TcpListener};

use amble_actors::remote::Remote;
pub use routes::{PoseHint, Problem, Saved};

use crate::error::Error;

/// A port that is taken before the robot starts, so that a second robot on the same one never opens its devices.
pub struct Listener {
    socket: TcpListener,
    pub address: SocketAddr,
}

impl Listener {
    pub fn bind(address: &str) -> Result<Self, Error> {
        let bind = || {
            let socket = TcpListener::bind(address)?;
            socket.set_nonblocking(true)?;
            Ok(Self { address: socket.local_addr()?, socket })
        };
        bind().map_err(|source| Error::Listen { address: address.to_owned(), source })
    }

    pub async fn serve(self, remote: Remote) {
        let serve = async {
            let app =
                routes::router(remote.clone()).layer(axum::middleware::from_fn(gate::only_local_callers));
            axum::serve(tokio::net::TcpListener::from_std(self.socket)?, app).await
        };
        if let Err(error) = serve.await {
            // Nobody could stop it any more.
            remote.emergency_stop();
            tracing::error!("the API has failed, so the robot is stopped: {error}");
        }
    }
}
