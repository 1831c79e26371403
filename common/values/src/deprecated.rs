//! Methods of the first release that were renamed or moved. Each forwards to its replacement.

use crate::field_type::{Family, FieldType};

impl FieldType {
    #[deprecated(note = "use `integer_range`")]
    pub fn whole_range(&self) -> Option<(i128, i128)> {
        self.integer_range()
    }

    #[deprecated(note = "use `encode_integer`")]
    pub fn store_whole(&self, value: i128) -> Option<i64> {
        self.encode_integer(value)
    }

    #[deprecated(note = "use `decode_integer`")]
    pub fn load_whole(&self, stored: i64) -> i128 {
        self.decode_integer(stored)
    }
}

impl Family {
    #[deprecated(note = "use `FieldType::family`")]
    pub fn of(field_type: &FieldType) -> Self {
        field_type.family()
    }
}
