//! Methods of the first release that were renamed. Each forwards to its replacement.

use reckon_base::Result;

use crate::machine::Machine;
use crate::value::Value;

impl Machine {
    #[deprecated(note = "use `stringify`")]
    pub fn spell(&mut self, value: Value) -> Result<String> {
        self.stringify(value)
    }
}

impl Value {
    #[deprecated(note = "use `integer`")]
    pub fn whole(self) -> Result<i64> {
        self.integer()
    }
}
