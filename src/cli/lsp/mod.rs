//! `lustre-verify lsp`: the Language Server Protocol on stdin and stdout. It knows no semantics.

mod diagnostics;
mod documents;
mod places;
mod requests;
mod verification;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use self::documents::Documents;
use super::publish::to_stderr;
use super::settings::Settings;
use crate::outcome::FileReport;
use crate::report::status::Status;

/// A fault in one answer must not end the session.
const INTERNAL_ERROR: &str = "lustre-verify met an internal error in this text; please report it";

enum Event {
    Client(Message),
    /// What the run with this number has found so far, and whether that is all.
    Progress(u64, Box<FileReport>, bool),
    Hangup,
}

struct Server {
    connection: Connection,
    documents: Documents,
    events: Sender<Event>,
    /// What the client shows for each file.
    published: BTreeMap<PathBuf, Value>,
    shut_down: bool,
}

pub fn serve(settings: &Settings) -> Status {
    let (connection, threads) = Connection::stdio();
    if let Err(error) = greet(&connection) {
        to_stderr(&format!("error: no language client answered: {error}\n"));
        return Status::Error;
    }
    let (events, queue) = mpsc::channel();
    let (incoming, forward) = (connection.receiver.clone(), events.clone());
    std::thread::spawn(move || {
        let messages = incoming.into_iter().map(Event::Client);
        messages
            .chain([Event::Hangup])
            .try_for_each(|event| forward.send(event).ok())
    });
    let mut server = Server {
        connection,
        documents: Documents::new(settings.clone()),
        events,
        published: BTreeMap::new(),
        shut_down: false,
    };
    // Edits that have piled up are analysed once.
    while let Ok(first) = queue.recv()
        && std::iter::once(first)
            .chain(queue.try_iter())
            .all(|event| server.handle(event))
    {
        server.publish();
    }
    let status = if server.shut_down {
        Status::Passed
    } else {
        Status::Failed
    };
    drop(server);
    let _ = threads.join();
    status
}

fn greet(connection: &Connection) -> Result<(), lsp_server::ProtocolError> {
    const WHOLE_TEXT: u8 = 1;
    let (id, _) = connection.initialize_start()?;
    let result = json!({
        "serverInfo": {"name": "lustre-verify", "version": env!("CARGO_PKG_VERSION")},
        "capabilities": {
            "textDocumentSync": {"openClose": true, "change": WHOLE_TEXT, "save": true},
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "documentSymbolProvider": true,
        },
    });
    connection.initialize_finish(id, result)
}

impl Server {
    /// Says whether to go on.
    fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Hangup => return false,
            Event::Client(Message::Notification(note)) if note.method == "exit" => return false,
            Event::Client(Message::Notification(note)) => self.note(&note),
            Event::Client(Message::Request(request)) => self.answer(request),
            Event::Client(Message::Response(_)) => {}
            Event::Progress(number, report, is_whole) => {
                self.documents.enter(number, *report, is_whole)
            }
        }
        true
    }

    fn note(&mut self, Notification { method, params }: &Notification) {
        let Some(uri) = params["textDocument"]["uri"].as_str() else {
            return;
        };
        let changes = params["contentChanges"].as_array();
        let text = changes
            .and_then(|all| all.last())
            .unwrap_or(&params["textDocument"])["text"]
            .as_str();
        match (method.as_str(), text) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                self.documents.edit(uri, text)
            }
            ("textDocument/didClose", _) => self.documents.close(uri),
            ("textDocument/didSave", _) => {
                const INFORMATION: u8 = 3;
                for message in self.documents.save(uri, &self.events) {
                    self.tell(
                        "window/showMessage",
                        json!({"type": INFORMATION, "message": message}),
                    );
                }
            }
            _ => {}
        }
    }

    fn answer(&mut self, Request { id, method, params }: Request) {
        self.documents.analyse();
        let result = match method.as_str() {
            _ if self.shut_down => Err((
                ErrorCode::InvalidRequest,
                "the server is shut down".to_owned(),
            )),
            "shutdown" => {
                self.shut_down = true;
                Ok(Value::Null)
            }
            _ => match catch_unwind(AssertUnwindSafe(|| {
                requests::answer(&self.documents, &method, &params)
            })) {
                Ok(Some(answer)) => Ok(answer),
                Ok(None) => Err((
                    ErrorCode::MethodNotFound,
                    format!("there is no method `{method}`"),
                )),
                Err(_) => Err((ErrorCode::InternalError, INTERNAL_ERROR.to_owned())),
            },
        };
        let response = match result {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        };
        let _ = self.connection.sender.send(response.into());
    }

    fn tell(&self, method: &str, params: Value) {
        let _ = self
            .connection
            .sender
            .send(Notification::new(method.to_owned(), params).into());
    }

    fn publish(&mut self) {
        self.documents.analyse();
        let current = diagnostics::by_file(&self.documents);
        let gone = self
            .published
            .iter()
            .filter(|(path, _)| !current.contains_key(*path));
        let cleared = gone.map(|(_, last)| json!({"uri": last["uri"], "diagnostics": []}));
        let changed = current
            .iter()
            .filter(|(path, now)| self.published.get(*path) != Some(now));
        for params in cleared.chain(changed.map(|(_, now)| now.clone())) {
            self.tell("textDocument/publishDiagnostics", params);
        }
        self.published = current;
    }
}
