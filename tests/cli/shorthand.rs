//! A `drive` that is `from` a target.

use crate::support::*;

#[test]
fn it_is_the_same_four_stages() {
    let long =
        SYNTHESIS.replace("from: parts", "from: parts, steps: 64").replace("from: waves", "from: waves, margin: m");
    let project = ran(&format!("sweep: {{m: [0.01, 0.02]}}\n{}", cavity(8, DECAY).replace(SYNTHESIS, &long)));
    let before = ["parts/real_part", "waves/potential", "gauge/gauge", "drive/waveform"]
        .map(|table| project.table(table).numbers);
    project.edit(&long, "  drive: {kind: drive, from: target, modulate: {steps: 64}, gauge: {margin: m}}\n");
    assert!(project.run().executed().is_empty());
    let after = ["drive.decompose/real_part", "drive.modulate/potential", "drive.gauge/gauge", "drive/waveform"];
    assert_eq!(after.map(|table| project.table(table).numbers), before);
}

#[test]
fn a_mistake_is_shown_where_it_was_written() {
    for (drive, words) in [
        ("from: target, modulate: {stepz: 3}", ["`stepz`", "`steps`"]),
        ("from: target, gauge: {margin: -1}", ["`drive.gauge`", "negative"]),
        ("from: target, gauge: constant", ["expected a map", "`drive`"]),
        ("from: target, gauge: {from: target}", ["the drive's own `from`", "`drive`"]),
        ("from: target, steps: 64", ["`steps`", "`drive`"]),
        ("system: {kind: levels, dimension: 2}, gauge: {margin: 1}", ["`from` a target", "`drive`"]),
    ] {
        let pipeline = cavity(8, "").replace(SYNTHESIS, &format!("  drive: {{kind: drive, {drive}}}\n"));
        Project::new(&pipeline).sfe(&["check", "p.yaml"]).exits(2).says(&words).says(&["drive: {kind: drive"]);
    }
}
