//! Sizes, types and sample times that only the readers of a signal, or a loop, decide.

use crate::blocks::{outputs, run, saved};
use crate::builder::{Parameters, System};

const MATRIX: Parameters = &[("Multiplication", "Matrix(*)")];

/// `x` is the state, from `start`, and is the output.
fn looped(start: &str) -> System {
    System::new()
        .block("UnitDelay", "x", &[("InitialCondition", start)])
        .outport("y")
        .wire("x > y")
}

#[test]
fn a_size_comes_round_a_loop_of_reshapes_and_products() {
    let system = looped("1")
        .block(
            "Reshape",
            "column",
            &[("OutputDimensionality", "Column vector (2-D)")],
        )
        .block("Constant", "a", &[("Value", "[1 1; 0 2]")])
        .block("Product", "times", MATRIX)
        .block("Reshape", "flat", &[])
        .wire("a > times > flat > x > column > 2:times");
    assert_eq!(run(system, "tick: 0 1 2"), "y: [1,1] [2,2] [4,4]");
}

#[test]
fn a_loop_is_a_matrix_where_a_sum_says_so() {
    let system = looped("0")
        .block("Constant", "a", &[("Value", "[0 1; 1 0]")])
        .block("Constant", "q", &[("Value", "[1 2; 3 4]")])
        .block("Math", "turn", &[("Operator", "transpose")])
        .block("Product", "times", MATRIX)
        .block("Sum", "sum", &[])
        .wire("a > times > sum > x > turn > 2:times; q > 2:sum");
    assert_eq!(
        run(system, "tick: 0 1 2"),
        "y: [[0,0],[0,0]] [[1,2],[3,4]] [[3,6],[4,7]]"
    );
}

#[test]
fn a_type_comes_round_a_loop_to_the_blocks_that_need_it() {
    let system = looped("1")
        .inport("u", "uint8")
        .block(
            "simulink/Logic and Bit Operations/Bitwise Operator",
            "low",
            &[("BitMask", "15")],
        )
        .block("Sum", "sum", &[])
        .wire("x > low > sum > x; u > 2:sum");
    assert_eq!(run(system, "u: 30 250 0"), "y: 1 31 9");
}

/// Nothing is stated of the input `u`, and the output has this size.
fn ending_in(size: &str) -> System {
    System::new()
        .inport("u", "double")
        .outport("y")
        .with(&[("PortDimensions", size)])
}

#[test]
fn a_size_goes_backwards_to_the_inputs() {
    let joined = ending_in("3")
        .block("Constant", "k", &[("Value", "7")])
        .block("Mux", "mux", &[("Inputs", "2")])
        .block("Reshape", "flat", &[])
        .wire("u > mux > flat > y; k > 2:mux");
    assert_eq!(run(joined, "u: [1,2]"), "y: [1,2,7]");
    let turned = ending_in("[2 3]")
        .block("Math", "turn", &[("Operator", "transpose")])
        .wire("u > turn > y");
    assert_eq!(
        run(turned, "u: [[1,2],[3,4],[5,6]]"),
        "y: [[1,3,5],[2,4,6]]"
    );
    let alone = ending_in("1")
        .block("Math", "turn", &[("Operator", "transpose")])
        .wire("u > turn > y");
    assert_eq!(run(alone, "u: 4"), "y: 4");
    let halves = ending_in("2")
        .block("Demux", "split", &[("Outputs", "2")])
        .outport("z")
        .with(&[("PortDimensions", "2")])
        .wire("u > split > y; split:2 > z");
    assert_eq!(run(halves, "u: [1,2,3,4]"), "y: [1,2]; z: [3,4]");
}

#[test]
fn each_open_input_of_a_wide_sum_is_wide() {
    let system = ending_in("2")
        .inport("v", "double")
        .block("UnitDelay", "x", &[])
        .block("Sum", "sum", &[("Inputs", "3")])
        .wire("x > sum > x; u > 2:sum > y; v > 3:sum");
    assert_eq!(
        run(system, "u: [1,2] [1,2]; v: [10,20] [0,0]"),
        "y: [11,22] [12,24]"
    );
}

#[test]
fn an_input_is_as_wide_as_its_highest_index() {
    let system = ending_in("1")
        .block("Fcn", "f", &[("Expr", "u(2) + u(3)")])
        .block("Selector", "pick", &[("Indices", "4")])
        .outport("z")
        .wire("u > f > y; u > pick > z");
    assert_eq!(run(system, "u: [1,2,3,4]"), "y: 5; z: 4");
}

#[test]
fn sizes_that_no_choice_satisfies_are_refused() {
    let growing = looped("0")
        .block("Constant", "k", &[])
        .block("Mux", "mux", &[("Inputs", "2")])
        .wire("x > mux > x; k > 2:mux");
    saved(growing)
        .run("check m.slx")
        .complains("cannot be inferred");
    let ambiguous = ending_in("3")
        .inport("v", "double")
        .block("Mux", "mux", &[("Inputs", "2")])
        .wire("u > mux > y; v > 2:mux");
    saved(ambiguous)
        .run("check m.slx")
        .complains("needs the size 3");
}

/// Each loop hands on a type that it has only once it has gone round.
#[test]
fn a_long_chain_of_loops_is_inferred() {
    let stage = System::new()
        .inport("u", "")
        .block("Sum", "sum", &[])
        .block("UnitDelay", "x", &[])
        .block("Goto", "goto", &[("TagVisibility", "scoped")])
        .block("GotoTagVisibility", "scope", &[])
        .block("From", "from", &[])
        .outport("y")
        .wire("u > sum > x > goto; from > 2:sum; x > y");
    let names = Vec::from_iter((0..250).map(|it| format!("s{it}")));
    let add = |system: System, name: &String| system.subsystem(name, stage.clone());
    let system = names.iter().fold(System::new().inport("u", "int8"), add);
    let system = system
        .outport("y")
        .with(&[("OutDataTypeStr", "int8")])
        .wire(&format!("u > {} > y", names.join(" > ")));
    assert_eq!(run(system, "u: 1"), "y: 0");
}

/// With default types, the root would be proved on other values than the model feeds it.
#[test]
fn a_root_is_refused_if_what_feeds_it_does_not_settle() {
    let around = |wires: &str| {
        let part = System::new().inport("u", "").outport("v").wire("u > v");
        let system = looped("0")
            .block("Constant", "k", &[("Value", "int8(1)")])
            .block("Mux", "mux", &[("Inputs", "2")])
            .subsystem("part", part)
            .wire("k > 2:mux; mux > x > part");
        saved(system.wire(wires))
    };
    let (settled, growing) = (around("k > mux"), around("x > mux"));
    let root = "m.slx --node part";
    assert_eq!(outputs(&settled, root, "u: [1,2]"), "v: [1,2]");
    (growing.run(&format!("check {root}"))).complains("cannot be inferred");
}
