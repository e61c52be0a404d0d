//! The signals that ask a process to end.

use std::io;

/// Those that a part of the program is to catch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Signals {
    /// They are another's business.
    None,
    /// At the prompt, Ctrl-C only stops a query.
    Terminate,
    TerminateAndInterrupt,
}

impl Signals {
    /// As [`to_end`].
    pub fn catch(self) -> io::Result<impl Future<Output = i32> + use<>> {
        let caught = (self != Self::None).then(|| to_end(self == Self::TerminateAndInterrupt));
        let caught = caught.transpose()?;
        Ok(async {
            match caught {
                Some(signal) => signal.await,
                None => std::future::pending().await,
            }
        })
    }
}

/// Catches them from now on; Ctrl-C only `with_interrupt`. The future gives the status that a shell
/// reports for a process that the signal killed.
#[cfg(unix)]
pub(crate) fn to_end(with_interrupt: bool) -> io::Result<impl Future<Output = i32> + use<>> {
    use std::task::Poll;

    use tokio::signal::unix::{SignalKind, signal};

    // A hang-up is left alone, since catching it would undo `nohup`.
    let kinds = [Some(SignalKind::terminate()), with_interrupt.then(SignalKind::interrupt)];
    let caught = kinds.into_iter().flatten().map(|kind| Ok((signal(kind)?, kind.as_raw_value())));
    let mut caught = caught.collect::<io::Result<Vec<_>>>()?;
    Ok(std::future::poll_fn(move |context| {
        let came = caught
            .iter_mut()
            .find_map(|(signal, number)| signal.poll_recv(context).is_ready().then_some(*number));
        came.map_or(Poll::Pending, |number| Poll::Ready(128 + number))
    }))
}

#[cfg(not(unix))]
pub(crate) fn to_end(with_interrupt: bool) -> io::Result<impl Future<Output = i32> + use<>> {
    Ok(async move {
        if !with_interrupt || tokio::signal::ctrl_c().await.is_err() {
            std::future::pending::<()>().await;
        }
        130
    })
}
