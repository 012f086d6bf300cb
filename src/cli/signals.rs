//! Ctrl-C and SIGTERM: stop solving, and report what is decided.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// After a signal, the report may take this long; its reader might never read.
const TIME_TO_REPORT: Duration = Duration::from_secs(10);

#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn listen() -> io::Result<Self> {
        let raised = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&raised))?;
        }
        // A second signal cannot mean "at once": `timeout` sends each of its signals twice.
        let mut signals = Signals::new([SIGINT, SIGTERM])?;
        std::thread::Builder::new().spawn(move || {
            if let Some(signal) = signals.forever().next() {
                std::thread::sleep(TIME_TO_REPORT);
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        })?;
        Ok(Self(raised))
    }

    pub fn raise(&self) {
        self.0.store(true, Ordering::SeqCst);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::SeqCst)
    }
}
