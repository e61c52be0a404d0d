//! A receiver of posts on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use serde_json::Value;

use crate::live::PATIENCE;

pub struct WebHook {
    pub url: String,
    /// The head and the body of each request.
    posts: Receiver<(String, Value)>,
}

impl WebHook {
    /// Answers one request with each of `statuses`, or not at all for a 0, and then closes.
    pub fn start(statuses: &'static [u16]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/secret-path", listener.local_addr().unwrap());
        let (sender, posts) = channel();
        thread::spawn(move || {
            let mut unanswered = Vec::new();
            for (&status, stream) in statuses.iter().zip(listener.incoming()) {
                let mut stream = stream.unwrap();
                let _ = sender.send(request_on(&stream));
                if status == 0 {
                    unanswered.push(stream);
                    continue;
                }
                let fields = "location: /moved\r\nconnection: close\r\ncontent-length: 0";
                write!(stream, "HTTP/1.1 {status} \r\n{fields}\r\n\r\n").unwrap();
            }
        });
        Self { url, posts }
    }

    #[track_caller]
    pub fn next(&self) -> (String, Value) {
        self.posts.recv_timeout(PATIENCE).unwrap()
    }
}

fn request_on(stream: &TcpStream) -> (String, Value) {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while !head.ends_with("\r\n\r\n") {
        assert!(reader.read_line(&mut head).unwrap() > 0);
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    let body = serde_json::from_reader(reader.take(length.parse().unwrap())).unwrap();
    (head, body)
}
