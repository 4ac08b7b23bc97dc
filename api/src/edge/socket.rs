//! Connections that end when their client hangs up, or never finishes asking.
//!
//! poem goes on polling a connection that hyper has seen closed, until a write fails. A quiet
//! stream would keep its place for two more comments, and a page that is reloaded would run out.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use poem::http::uri::Scheme;
use poem::listener::{Acceptor, TcpAcceptor};
use poem::web::{LocalAddr, RemoteAddr};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use super::head::Head;

pub struct Sockets(pub TcpAcceptor);

pub struct Socket {
    stream: TcpStream,
    state: State,
    head: Head,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// A client may close its half after the request, and still want the answer.
    Asking,
    Answering,
    HungUp,
}

impl Acceptor for Sockets {
    type Io = Socket;

    fn local_addr(&self) -> Vec<LocalAddr> {
        self.0.local_addr()
    }

    async fn accept(&mut self) -> io::Result<(Socket, LocalAddr, RemoteAddr, Scheme)> {
        let (stream, local, remote, scheme) = self.0.accept().await?;
        // Nagle's algorithm could hold an event back until the one before it is acknowledged.
        let _ = stream.set_nodelay(true);
        Ok((Socket { stream, state: State::Asking, head: Head::arriving() }, local, remote, scheme))
    }
}

impl AsyncRead for Socket {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        if self.head.is_overdue(context) {
            return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
        }
        let before = buffer.filled().len();
        let read = ready!(Pin::new(&mut self.stream).poll_read(context, buffer));
        if buffer.filled().len() > before {
            self.state = State::Asking;
            self.head.read(&buffer.filled()[before..]);
        } else if self.state == State::Answering {
            self.state = State::HungUp;
        }
        Poll::Ready(read)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        if self.state == State::Asking {
            self.state = State::Answering;
        }
        self.head.answered(bytes);
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        if self.state == State::HungUp {
            return Poll::Ready(Err(io::ErrorKind::BrokenPipe.into()));
        }
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
