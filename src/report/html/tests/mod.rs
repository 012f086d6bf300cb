#[cfg(unix)]
mod browser;
mod layouts;
#[cfg(unix)]
mod reading;
mod reports;
