//! The signals that ask a process to end.

use std::io;

/// Catches SIGTERM from now on, and Ctrl-C too `with_interrupt`. The future gives the status that a
/// shell reports for a process that the signal killed.
#[cfg(unix)]
pub(crate) fn catch(with_interrupt: bool) -> io::Result<impl Future<Output = i32> + use<>> {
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
pub(crate) fn catch(with_interrupt: bool) -> io::Result<impl Future<Output = i32> + use<>> {
    Ok(async move {
        if !with_interrupt || tokio::signal::ctrl_c().await.is_err() {
            std::future::pending::<()>().await;
        }
        130
    })
}
