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
                // A station that is killed can hang up at any point.
                let Some(request) = request_on(&stream) else { continue };
                let _ = sender.send(request);
                if status == 0 {
                    unanswered.push(stream);
                    continue;
                }
                let fields = "location: /moved\r\nconnection: close\r\ncontent-length: 0";
                let _ = write!(stream, "HTTP/1.1 {status} \r\n{fields}\r\n\r\n");
            }
        });
        Self { url, posts }
    }

    #[track_caller]
    pub fn next(&self) -> (String, Value) {
        self.posts.recv_timeout(PATIENCE).unwrap()
    }
}

/// `None` if it breaks off.
fn request_on(stream: &TcpStream) -> Option<(String, Value)> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while !head.ends_with("\r\n\r\n") {
        reader.read_line(&mut head).ok().filter(|&count| count > 0)?;
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    let mut body = vec![0; length.parse().unwrap()];
    reader.read_exact(&mut body).ok()?;
    Some((head, serde_json::from_slice(&body).unwrap()))
}
