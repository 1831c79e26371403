//! The error for a mistake in a script.

use reckon_base::Error;

/// Returns an error for a mistake in a script. The compiler or the machine adds the position later.
pub(crate) fn script_error(reason: impl Into<String>) -> Error {
    Error::illegal_argument(reason)
}
