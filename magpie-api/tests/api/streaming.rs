//! Large and slow transfers.

use std::io::{self, Read, Write};
use std::net::TcpStream;

use magpie_testkit::{Backend, Server, wait_until};

use crate::with_open_api;

const SIZE: u64 = 2 << 30;

fn send_zeros(stream: &mut TcpStream) -> io::Result<()> {
    let block = vec![0; 1 << 20];
    for _ in 0..SIZE >> 20 {
        stream.write_all(&block)?;
    }
    Ok(())
}

fn endless() -> Backend {
    Backend::start(|_, stream| {
        write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {SIZE}\r\n\r\n")
            .and_then(|()| send_zeros(stream))
    })
}

fn begin(server: &Server, method: &str, length: Option<usize>) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap();
    stream
        .write_all(
            server
                .anonymous()
                .head(method, "/ows/proxy/web/big", length)
                .as_bytes(),
        )
        .unwrap();
    stream
}

#[test]
fn two_gigabytes_each_way_leave_memory_flat() {
    let backend = endless();
    let server = with_open_api(&backend.url(), "").start();
    let before = server.process.memory("VmHWM");
    let mut stream = begin(&server, "PUT", Some(SIZE as usize));
    send_zeros(&mut stream).unwrap();
    let mut reply = io::BufReader::with_capacity(1 << 20, stream.take(SIZE));
    assert_eq!(
        (
            io::copy(&mut reply, &mut io::sink()).unwrap(),
            backend.last().length as u64
        ),
        (SIZE, SIZE)
    );
    assert!(server.process.memory("VmHWM") < before + 16 * 1024);
}

#[test]
fn stalled_downloads_hold_no_database_connection_and_block_nobody() {
    let Some(database) = magpie_testkit::postgres() else {
        return;
    };
    let backend = endless();
    let server = with_open_api(&backend.url(), "")
        .set("MAGPIE_DB_URL", &database.url)
        .start();
    let stalled: Vec<_> = (0..200).map(|_| begin(&server, "GET", None)).collect();
    wait_until("every download to start", || {
        backend.received().len() == stalled.len()
    });
    let connections = database.sql(
        "SELECT count(*) FROM pg_stat_activity \
         WHERE datname = current_database() AND application_name = 'magpie'",
    );
    // The background jobs open a few between them, as many as happen to run at once. Downloads that
    // held any would fill the pool of 8, which with the follower's makes 9.
    assert!(connections.parse::<u32>().unwrap() < 9, "{connections}");
    server.anonymous().get("/ows/verify/web").expect(200);
    server
        .admin()
        .json(
            "POST",
            "/groups",
            serde_json::json!({"group_name": "meanwhile"}),
        )
        .expect(201);
}
