//! tokio's runtime, timers and sockets, which stand on epoll, kqueue or a completion port.
#![cfg(test)]

use std::io::ErrorKind;
use std::time::{Duration, Instant};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream, UdpSocket};
use tokio::runtime::Builder;
use tokio::time::{sleep, timeout};

/// On one thread, and then on a pool.
fn on_each_runtime(test: impl AsyncFn()) {
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        builder.worker_threads(2).enable_all().build().unwrap().block_on(test());
    }
}

async fn connected_pair() -> (TcpStream, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let server = tokio::spawn(async move { listener.accept().await.unwrap() });
    let client = TcpStream::connect(address).await.unwrap();
    let (accepted, peer) = server.await.unwrap();
    assert_eq!(peer, client.local_addr().unwrap());
    (client, accepted)
}

#[test]
fn timers_fire_in_order() {
    on_each_runtime(async || {
        let start = Instant::now();
        let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
        for seconds in [30, 10, 20] {
            let sender = sender.clone();
            tokio::spawn(async move {
                sleep(Duration::from_secs(seconds)).await;
                sender.send(seconds).unwrap();
            });
        }
        for seconds in [10, 20, 30] {
            assert_eq!(receiver.recv().await, Some(seconds));
            assert!(start.elapsed().as_secs() >= seconds);
        }
    });
}

#[test]
fn another_thread_wakes_the_driver() {
    on_each_runtime(async || {
        let slow = tokio::task::spawn_blocking(|| {
            std::thread::sleep(Duration::from_secs(1));
            7
        });
        assert_eq!(slow.await.unwrap(), 7);
    });
}

/// tokio takes a short read to mean that nothing is left, and waits for the next edge.
#[test]
fn echoes_small_messages() {
    on_each_runtime(async || {
        let (mut client, mut server) = connected_pair().await;
        let echo = tokio::spawn(async move {
            let (mut reader, mut writer) = server.split();
            tokio::io::copy(&mut reader, &mut writer).await.unwrap()
        });
        for round in 0..8 {
            let mut answer = [0; 16];
            client.write_all(&[round; 16]).await.unwrap();
            client.read_exact(&mut answer).await.unwrap();
            assert_eq!(answer, [round; 16]);
        }
        client.shutdown().await.unwrap();
        assert_eq!(echo.await.unwrap(), 128);
    });
}

#[test]
fn carries_more_than_a_socket_holds() {
    on_each_runtime(async || {
        let (mut client, mut server) = connected_pair().await;
        tokio::spawn(async move { server.write_all(&vec![7; 500_000]).await.unwrap() });
        let mut received = Vec::new();
        client.read_to_end(&mut received).await.unwrap();
        assert!(received == vec![7; 500_000]);
    });
}

#[test]
fn a_read_times_out_and_then_sees_a_reset() {
    on_each_runtime(async || {
        let (mut client, server) = connected_pair().await;
        assert!(timeout(Duration::from_secs(5), client.read_u8()).await.is_err());
        client.write_all(b"unread").await.unwrap();
        drop(server);
        assert_eq!(client.read_u8().await.unwrap_err().kind(), ErrorKind::ConnectionReset);
    });
}

#[test]
fn a_connection_is_refused() {
    on_each_runtime(async || {
        let deaf = TcpSocket::new_v4().unwrap();
        deaf.set_reuseaddr(true).unwrap();
        deaf.bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let refused = TcpStream::connect(deaf.local_addr().unwrap()).await;
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::ConnectionRefused);
    });
}

#[test]
fn answers_a_datagram() {
    on_each_runtime(async || {
        let client = UdpSocket::bind("[::1]:0").await.unwrap();
        let server = UdpSocket::bind("[::1]:0").await.unwrap();
        client.connect(server.local_addr().unwrap()).await.unwrap();
        tokio::spawn(async move {
            let mut room = [0; 8];
            let (size, from) = server.recv_from(&mut room).await.unwrap();
            server.send_to(&room[..size].to_ascii_uppercase(), from).await.unwrap();
        });
        let mut room = [0; 8];
        client.send(b"ping").await.unwrap();
        let size = client.recv(&mut room).await.unwrap();
        assert_eq!(&room[..size], b"PING");
    });
}

#[test]
#[cfg(unix)]
fn reads_a_pipe_and_a_pair_to_their_ends() {
    on_each_runtime(async || {
        let (mut writer, mut reader) = tokio::net::unix::pipe::pipe().unwrap();
        let (mut near, mut far) = tokio::net::UnixStream::pair().unwrap();
        tokio::spawn(async move { tokio::io::copy(&mut far, &mut writer).await.unwrap() });
        tokio::spawn(async move { near.write_all(b"through both").await.unwrap() });
        let mut text = String::new();
        reader.read_to_string(&mut text).await.unwrap();
        assert_eq!(text, "through both");
    });
}
