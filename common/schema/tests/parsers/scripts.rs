//! The script compiler and the interpreter.

use proptest::prelude::*;
use proptest::sample::select;
use prost::Message;
use reckon_messages::shard::ScriptValue;
use reckon_script::{Context, Machine, NoDocument, NoStoredScripts, Script, Variable};
use reckon_values::FieldType;
use serde_json::json;

use crate::accepted;
use crate::mutation::{check, mutated_bytes, mutated_json, mutated_text};

/// No example has a `while` loop. A damaged loop would often run until the step limit, which is slow.
const SCRIPTS: [&str; 14] = [
    "1 + 2 * params.n - 7 / 2L % 0x1f >>> 1 == 3.5e0f ? ~1 : -(byte) 200",
    "int s = 0; for (x in params.all) { if (x > 3) continue; else s += x++ } return s;",
    "int f(int n) { n < 2 ? n : f(n - 1) } f(5) /* five */ // end",
    "params.absent?.length() ?: 'hé😀llo'.substring(1, 4).toUpperCase().indexOf('L', 2)",
    "def m = ['a': [1], 2: null]; m.b = m['a']; m.merge('c', 4, (x, y) -> x * y); state.m = m; m",
    "def l = new ArrayList(params.all); l.sort((a, b) -> b - a); l.add(1, l.remove(0)); l.subList(0, 2)",
    "params.all.stream().filter(x -> x > 1).map(x -> [x]).collect(Collectors.toSet())",
    "double[] a = new double[2]; a[-1] = 3; [a, new int[] {1, 2}, new long[2][3], a instanceof List]",
    "def d = ZonedDateTime.parse('2024-03-30T23:30:00+01:00'); [d.plusMonths(11).dayOfWeek, d.truncatedTo(ChronoUnit.DAYS)]",
    "def t = Instant.ofEpochMilli(1709622489120L); Duration.between(t, t.plus(3, ChronoUnit.HOURS))",
    "ZonedDateTime.of(9999, 12, 30, 1, 2, 3, 4, 'Asia/Tokyo').format(DateTimeFormatter.ofPattern('yyyy MMM'))",
    "emit(52.5, 13.4); emit('10.0.0.1'); for (e in ['a': 1].entrySet()) { emit(e.key) }",
    "new StringBuilder('a').append((char) 'b').toString().replace('a', 'é').splitOnToken('b', 2)",
    "MovingFunctions.holtWinters([1, 2, 3, 4], 0.3, 0.1, 0.1, 2, true) + Math.floorMod(-7, 3)",
];

#[test]
fn script_text() {
    let languages = select(&["painless", "painless", "painless", "expression"]);
    check(
        2000,
        (mutated_text(&SCRIPTS), languages),
        |(source, lang)| {
            compile_and_run(
                &json!({"source": source, "lang": lang, "params": {"n": 3, "all": [4, 1, 2]}}),
            );
        },
    );
}

#[test]
fn script_parameters() {
    let params = mutated_json(&[json!({"n": 3, "all": [4, 1, 2], "absent": "x"})]);
    let scripts = (select(&SCRIPTS), params);
    let scripts = scripts.prop_map(|(source, params)| json!({"source": source, "params": params}));
    check(500, scripts, |script| _ = compile_and_run(&script));
}

/// Shards send the states of a `scripted_metric` to the coordinator in this form.
#[test]
fn serialised_script_values() {
    let source = json!(
        "['a': [1, 2L, 0.5, null, new int[2]], 2: new HashSet([true]), 'b': new StringBuilder('é'),
          'd': ZonedDateTime.parse('2024-03-30T23:30:00+01:00'), 'i': Instant.ofEpochMilli(5)]"
    );
    let script = Script::parse(&source, Context::Any, &mut NoStoredScripts).unwrap();
    let mut machine = Machine::new(&script).unwrap();
    let result = machine.run(&mut NoDocument).unwrap();
    let valid = machine.pack(result).unwrap().encode_to_vec();
    check(2000, mutated_bytes(&[valid]), |bytes| {
        let mut machine = Machine::new(&script).unwrap();
        if let Ok(packed) = ScriptValue::decode(bytes.as_slice())
            && let Ok(value) = machine.unpack(&packed)
        {
            accepted(machine.export(value));
            accepted(machine.stringify(value));
        }
    });
}

/// Runs a script, and then uses its result in every way that a search can.
fn compile_and_run(script: &serde_json::Value) -> Option<()> {
    let script = accepted(Script::parse(script, Context::Any, &mut NoStoredScripts))?;
    let mut machine = accepted(Machine::new(&script))?;
    let state = accepted(machine.import(&json!({})))?;
    machine.set(Variable::State, state);
    let result = accepted(machine.run(&mut NoDocument))?;
    accepted(machine.export(result));
    accepted(machine.stringify(result));
    for field_type in FieldType::all().filter(|each| each.supports().runtime_fields) {
        accepted(machine.store(result, &field_type, &mut drop));
        accepted(machine.store_emitted(None, &field_type, &mut drop));
    }
    let packed = accepted(machine.pack(result))?;
    assert!(machine.unpack(&packed).is_ok());
    Some(())
}
