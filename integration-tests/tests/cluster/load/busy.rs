//! Tests a load against a mock server that answers 429.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use anyhow::{Context, Result};
use reckon_integration_tests::command;
use serde_json::{Value, json};

use crate::terminal::finish_with_input;

/// Answers one request, and returns the request's body.
fn answer(listener: &TcpListener, status: u16, reply: &Value) -> Result<String> {
    let mut connection = BufReader::new(listener.accept()?.0);
    let mut length = 0;
    for line in connection.by_ref().lines() {
        match line?.as_str() {
            "" => break,
            header if let Some(value) = header.strip_prefix("content-length: ") => {
                length = value.parse()?
            }
            _ => {}
        }
    }
    let body = std::io::read_to_string(connection.by_ref().take(length))?;
    let reply = reply.to_string();
    let head = format!(
        "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}",
        reply.len()
    );
    write!(connection.get_mut(), "{head}\r\n\r\n{reply}")?;
    Ok(body)
}

#[test]
fn only_the_items_answered_with_429_are_sent_again() -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let url = format!("http://{}", listener.local_addr()?);
    let busy = json!({"type": "es_rejected_execution_exception", "reason": "the queue is full"});
    let (stored, refused) = (
        json!({"index": {"status": 201}}),
        json!({"index": {"status": 429, "error": busy}}),
    );
    let replies = [
        (
            200,
            json!({"busy": {"mappings": {"properties": {"n": {"type": "long"}}}}}),
        ),
        (429, json!({"error": busy})),
        (200, json!({"items": [stored, refused]})),
        (200, json!({"items": [stored]})),
        (200, json!({"_shards": {"total": 1, "failed": 0}})),
    ];
    let server = std::thread::spawn(move || {
        let bodies = replies
            .iter()
            .map(|(status, reply)| answer(&listener, *status, reply));
        bodies.collect::<Result<Vec<_>>>()
    });

    let mut load = command("coordinator")?;
    load.args(["load", "busy", "-", "--url", &url]);
    finish_with_input(load, "n\n1\n2\n")?
        .exits_with(0)
        .prints("Loaded 2 documents")
        .complains("the queue is full");
    let bodies = server.join().ok().context("the mock server panicked")??;
    let [first, second] = [1, 2].map(|n| format!("{{\"index\":{{}}}}\n{{\"n\":{n}}}\n"));
    let both = format!("{first}{second}");
    assert_eq!(bodies[1..4], [both.clone(), both, second]);
    Ok(())
}
