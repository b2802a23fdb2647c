pub async fn balance(path: &str) -> std::io::Result<i32> {
    Ok(ledger::parse(&tokio::fs::read_to_string(path).await?).iter().map(|(_, sum)| sum).sum())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::{TcpListener, TcpStream};

    #[tokio::test]
    async fn reads_the_fixture_of_another_member() {
        tokio::time::sleep(Duration::from_secs(1)).await;
        assert_eq!(super::balance("../ledger/tests/data/march.txt").await.unwrap(), 500);
    }

    #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
    async fn answers_over_tcp() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        let server = tokio::spawn(async move { listener.accept().await.unwrap().0.write_u8(7).await.unwrap() });
        assert_eq!(client.read_u8().await.unwrap(), 7);
        server.await.unwrap();
    }
}
