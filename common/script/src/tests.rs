//! Tests of the language, of its limits, and of invalid scripts.

use reckon_base::{ErrorKind, Result};
use serde_json::{Value as Json, json};

use super::*;

fn parse(source: &str, context: Context) -> Result<Script> {
    let script = json!({"source": source, "params": {"n": 3, "tea": "mint", "all": [4, 1, 2]}});
    Script::parse(&script, context, &mut NoStoredScripts)
}

fn run(source: &str) -> Result<Json> {
    parse(source, Context::Bucket)?.run_on_bucket(&[("price", 2.5)])
}

fn check(cases: &[(&str, Json)]) {
    for (source, expected) in cases {
        assert_eq!(run(source).as_ref(), Ok(expected), "{source}");
    }
}

fn check_refused(cases: &[(&str, &str)]) {
    for (source, mention) in cases {
        let error = run(source).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Script, "{source:.100}");
        assert!(error.reason().contains(mention), "{source:.100}: {error}");
    }
}

#[test]
fn numbers_behave_as_in_java() {
    check(&[
        ("1 + 2 * 3 - 7 / 2", json!(4)),
        ("-7 % 3", json!(-1)),
        ("7 / 2.0", json!(3.5)),
        ("Integer.MAX_VALUE + 1", json!(i32::MIN)),
        ("Integer.MAX_VALUE + 1L", json!(1_i64 << 31)),
        ("-9223372036854775808L / -1", json!(i64::MIN)),
        (
            "[1 << 33, 1L << 33, -1 >>> 28, -8 >> 1, ~5, 0xff & 017]",
            json!([2, 1_i64 << 33, 15, -4, -6, 15]),
        ),
        (
            "[(int) 1e20, (byte) 200, (int) -2.7, (long) Double.NaN]",
            json!([i32::MAX, -56, -2, 0]),
        ),
        (
            "0.1f + 0.2f == 0.3f && 0.1 + 0.2 != 0.3 && 1 == 1L",
            json!(true),
        ),
        ("true ? 1 : 2.0", json!(1.0)),
        ("int x = 5; x /= 2.0; x++ + ++x", json!(6)),
        ("byte b = 127; b++; b", json!(-128)),
        ("params.price * params['n']", json!(7.5)),
        (
            "[Math.round(-2.5), Math.max(1, 2), Math.floorMod(-7, 3)]",
            json!([-2, 2.0, 2]),
        ),
        ("(params.price * 3).intValue()", json!(7)),
        ("1.0 / 0", json!("Infinity")),
    ]);
}

#[test]
fn statements_and_functions_run() {
    check(&[
        (
            "int sum = 0; for (int i = 0; ; i++) { if (i > 4) break; if (i == 2) continue; sum += i } sum",
            json!(8),
        ),
        (
            "def sum = 0; for (x in params.all) { sum += x } for (long y : params.all) sum += y; return sum",
            json!(14),
        ),
        (
            "int i = 9; do { i++ } while (i < 3); while (i > 7) i--; i",
            json!(7),
        ),
        (
            "if (params.n < 2) { 'few' } else if (params.n < 5) { 'some' } else { 'many' }",
            json!("some"),
        ),
        ("if (false) { return 1 }", json!(null)),
        (
            "int fib(int n) { n < 2 ? n : fib(n - 1) + fib(n - 2) } fib(10)",
            json!(55),
        ),
        (
            "params.absent?.length() ?: params.tea.length() // mint",
            json!(4),
        ),
        (
            "[params.all instanceof List, params.n instanceof Number, null instanceof Object]",
            json!([true, true, false]),
        ),
    ]);
}

#[test]
fn strings_and_collections_have_their_methods() {
    check(&[
        (
            "1 + 2 + 'a' + 1 + 2.0 + null + [1, [2: 'b']]",
            json!("3a12.0null[1, {2=b}]"),
        ),
        (
            "'a,b,,c'.splitOnToken(',')[-1] + 'héllo'.substring(1, 3).toUpperCase()",
            json!("cÉL"),
        ),
        (
            "['😀'.length(), 'abca'.indexOf('a', 1), 'ab'.indexOf('', 5), 'tea'.hashCode()]",
            json!([2, 3, 2, 114_704]),
        ),
        (
            "new StringBuilder('a').append(1).toString() == 'a1'",
            json!(true),
        ),
        (
            "def m = [:]; m.a = 1; m['a'] += 2; m.merge('a', 4, (x, y) -> x * y); m",
            json!({"a": 12}),
        ),
        (
            "def l = new ArrayList(params.all); l.sort((a, b) -> b - a); l.removeIf(x -> x == 2); l",
            json!([4, 1]),
        ),
        (
            "params.all.stream().filter(x -> x > 1).map(x -> x * params.n).collect(Collectors.toList())",
            json!([12, 6]),
        ),
        (
            "double[] a = new double[2]; a[1] = 3; [a, a.length]",
            json!([[0.0, 3.0], 2]),
        ),
        (
            "def s = ''; for (e in ['a': 1, 'b': 2].entrySet()) { s += e.key + e.getValue() } s",
            json!("a1b2"),
        ),
        (
            "new HashSet([1, 1, 2]).size() == 2 && ['a': [1]] == ['a': [1]]",
            json!(true),
        ),
    ]);
}

#[test]
fn dates_follow_the_calendar_of_their_zone() {
    let of_date = |tail: &str| {
        run(&format!(
            "def d = ZonedDateTime.parse('2024-03-30T23:30:00Z'); {tail}"
        ))
        .unwrap()
    };
    assert_eq!(
        of_date("[d.year, d.monthValue, d.dayOfWeek, d.dayOfWeek.value]"),
        json!([2024, 3, "SATURDAY", 6])
    );
    assert_eq!(
        of_date("d.toInstant().toEpochMilli()"),
        json!(1_711_841_400_000_i64)
    );
    assert_eq!(
        of_date("d.month.getDisplayName(TextStyle.SHORT, Locale.ROOT)"),
        json!("Mar")
    );
    assert_eq!(
        of_date("d.minusMonths(1).format(DateTimeFormatter.ofPattern('MM-dd'))"),
        json!("02-29")
    );
    let in_paris = "d = d.withZoneSameInstant(ZoneId.of('Europe/Paris')); [d.hour, ChronoUnit.HOURS.between(d, d.plusDays(1))]";
    assert_eq!(of_date(in_paris), json!([0, 23]));
}

#[test]
fn moving_functions_skip_gaps() {
    let window = [1.0, f64::NAN, 2.0, 6.0];
    for (call, expected) in [
        ("max(values)", 6.0),
        ("sum(values)", 9.0),
        ("unweightedAvg(values)", 3.0),
        ("linearWeightedAvg(values)", 23.0 / 6.0),
        ("stdDev(values, 3)", (14.0_f64 / 3.0).sqrt()),
        ("ewma(values, 0.5)", 3.75),
        ("holt(values, 0.5, 0.5)", 3.875),
    ] {
        let script = parse(&format!("MovingFunctions.{call}"), Context::MovingFunction).unwrap();
        assert_eq!(script.run_on_window(&window), Ok(expected), "{call}");
    }
}

#[test]
fn forecasts_match_those_of_the_reference_engine() {
    for (call, expected) in [
        ("holt(values, 0.3, 0.1)", 2.455_888_559),
        (
            "holtWinters(values, 0.3, 0.1, 0.1, 2, false)",
            1.828_564_233_571,
        ),
        (
            "holtWinters(values, 0.3, 0.1, 0.1, 2, true)",
            1.649_819_281_467,
        ),
    ] {
        let script = parse(&format!("MovingFunctions.{call}"), Context::MovingFunction).unwrap();
        let forecast = script
            .run_on_window(&[2.0, 5.0, 5.0, 2.0, 1.0, 2.0])
            .unwrap();
        assert!((forecast - expected).abs() < 1e-9, "{call} gave {forecast}");
    }
}

#[test]
fn state_is_kept_between_runs_and_temporary_objects_are_freed() {
    let script = parse(
        "def key = 'k' + 1; state[key] = (state[key] ?: 0) + 1",
        Context::MetricMap,
    )
    .unwrap();
    let mut machine = Machine::new(&script).unwrap();
    let state = machine.import(&json!({})).unwrap();
    machine.set(Variable::State, state);
    let sizes: Vec<usize> = (0..5)
        .map(|_| {
            machine
                .run(&mut NoDocument)
                .map(|_| machine.heap_bytes())
                .unwrap()
        })
        .collect();
    assert_eq!(sizes[1], sizes[4]);
    assert_eq!(machine.export(state), Ok(json!({"k1": 5})));
}

#[test]
fn mistakes_are_named_with_their_position() {
    check_refused(&[
        (
            "int a = 1;\nreturn a + b",
            "no variable [b] here (line 2, column 12",
        ),
        ("int a = 1.5", "[double] cannot become [int] without a cast"),
        (
            "if (false) { 'a' - 1 }",
            "[-] does not work on [String] and [int]",
        ),
        ("if (false) { 'a'.lenght() }", "did you mean [length]?"),
        ("doc['a'].value", "no variable [doc]"),
        ("System.exit(0)", "scripts have no [System.exit]"),
        ("(1 + 2", "expected [)]"),
        ("3000000000", "a long must end in [L]"),
        (
            "2 + 1 / (params.n - 3)",
            "divided by zero (line 1, column 7",
        ),
        ("params.absent + 1", "[null] and [int]"),
        ("params.all[3]", "no item 3 in a list of 3"),
        ("params.put('n', 1)", "cannot be changed"),
    ]);
}

#[test]
fn runaway_scripts_are_stopped() {
    check_refused(&[
        ("while (true) {}", "steps"),
        ("String s = 'ab'; while (true) { s += s }", "memory"),
        ("def l = [1]; while (true) { l.addAll(l) }", "memory"),
        ("new int[2000000000]", "memory"),
        ("def l = []; l.add(l); l", "holds itself"),
        (
            "def l = []; for (int i = 0; i < 50000; i++) { l = [l] } '' + l",
            "levels deep",
        ),
        ("int f(int n) { f(n + 1) } f(0)", "too deeply"),
        (
            &format!("int f(int n) {{ f(n){} }} f(0)", ".intValue()".repeat(120)),
            "too deeply",
        ),
        (&"(".repeat(10_000), "nest at most"),
        (&"a(() -> ".repeat(1_000), "nest at most"),
        (&"{".repeat(10_000), "nest at most"),
        (&"!".repeat(10_000), "nest at most"),
        (&"1 + ".repeat(10_000), "chain at most"),
        (&" ".repeat(70_000), "at most 65535 bytes"),
    ]);
}

const OPERANDS: [&str; 16] = [
    "0",
    "-1",
    "2",
    "Long.MIN_VALUE",
    "Integer.MAX_VALUE",
    "Double.NaN",
    "true",
    "null",
    "'é😀'",
    "''",
    "params.all",
    "['a': [1]]",
    "new HashSet([2])",
    "Instant.ofEpochMilli(Long.MAX_VALUE)",
    "ZonedDateTime.parse('2024-01-31T00:00:00+01:00')",
    "ChronoUnit.YEARS",
];

fn assert_result_or_script_error(source: &str) {
    if let Err(error) = run(source) {
        assert_eq!(error.kind(), ErrorKind::Script, "{source}: {error}");
    }
}

#[test]
fn no_sequence_of_tokens_panics() {
    let others = "( ) ( ) [ ] { } ; , . ?. ? : ?: = += ++ - * / % >>> < == && ! -> x x def int (char) new if else \
                  for in do return instanceof size ' \\ 1e 0x é /*";
    let pieces: Vec<&str> = others.split(' ').chain(OPERANDS).collect();
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..20_000 {
        let tail: Vec<&str> = (0..random.usize(1..8))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        assert_result_or_script_error(&format!("def x = 1; {}", tail.join(" ")));
    }
}

#[test]
fn no_function_panics_on_any_arguments() {
    let mut random = fastrand::Rng::with_seed(5);
    for function in library::all() {
        for _ in 0..OPERANDS.len() * 3 {
            let mut operand = || OPERANDS[random.usize(..OPERANDS.len())];
            let arguments: Vec<&str> = (0..function.arity).map(|_| operand()).collect();
            let receiver = if function.receiver == types::Type::Null {
                ""
            } else {
                "x."
            };
            assert_result_or_script_error(&format!(
                "def x = {}; {receiver}{}({})",
                operand(),
                function.name,
                arguments.join(", ")
            ));
        }
    }
}
