//! Running one of Slurm's commands, which may wait for minutes on a busy controller.

use crate::support::error::{Result, bail, problem};
use crate::support::platform::{self, interrupt};
use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// After Ctrl-C: what a command under way still gets, and what one gets that is to cancel the jobs.
const TO_FINISH: Duration = Duration::from_millis(500);
const TO_CANCEL: Duration = Duration::from_secs(2);

/// How `sbatch` begins two minutes of waiting for room under `MaxJobCount`, in the words of any version.
pub const CLUSTER_IS_FULL: &str = "sleeping and retrying";

/// Of a command that Ctrl-C has not waited for.
pub const NO_ANSWER: &str = "has not answered";

/// What a command has written so far.
struct Heard(Arc<Mutex<Vec<u8>>>, JoinHandle<()>);

impl Heard {
    fn new(pipe: Option<impl Read + Send + 'static>) -> Self {
        let (all, mut pipe) = (Arc::<Mutex<Vec<u8>>>::default(), pipe.expect("a pipe"));
        let own = all.clone();
        let listen = move || {
            let mut room = [0; 1 << 13];
            while let Ok(count @ 1..) = pipe.read(&mut room) {
                own.lock().unwrap_or_else(PoisonError::into_inner).extend(&room[..count]);
            }
        };
        Self(all, std::thread::spawn(listen))
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap_or_else(PoisonError::into_inner)).into_owned()
    }
}

/// Returns its output.
pub fn run(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    // Ctrl-C must not leave a submission half made.
    let piped =
        platform::shield_from_interrupt(command).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped
        .spawn()
        .map_err(|error| problem!("cannot start `{name}`: {error}"; "put Slurm's commands on the PATH"))?;
    let (output, errors, started) = (Heard::new(child.stdout.take()), Heard::new(child.stderr.take()), Instant::now());
    let mut deadline = interrupt::is_requested().then(|| started + TO_CANCEL);
    let complaint = loop {
        let has_ended = output.1.is_finished() && errors.1.is_finished();
        if let (true, Ok(Some(status))) = (has_ended, child.try_wait()) {
            match status.success() {
                true => return Ok(output.text()),
                false => break errors.text(),
            }
        } else if errors.text().contains(CLUSTER_IS_FULL) {
            break errors.text();
        } else if interrupt::is_requested() && Instant::now() > *deadline.get_or_insert(Instant::now() + TO_FINISH) {
            // A late cancellation is still wanted.
            if name != "scancel" {
                platform::end_group(&mut child);
            }
            bail!("`{name}` {NO_ANSWER}"; "ask the cluster's administrators whether its controller is down");
        }
        std::thread::sleep((started.elapsed() / 10).clamp(Duration::from_micros(200), Duration::from_millis(20)));
    };
    platform::end_group(&mut child);
    bail!("`{name}` failed: {}", complaint.trim(); "check the profile and flags against what the cluster allows")
}
