//! A run that updates only the memories that it reads, against one that updates all.

use fastrand::Rng;
use lustre_verify::Options;
use lustre_verify::unstable::run::{Defaults, InstanceId, Instances, Interpreter};
use lustre_verify::unstable::{load, program, syntax};

use crate::generator::{ROOT, generate};
use crate::graph::InMemory;
use crate::runtime::any_of;
use crate::sketch::Side;

const TICKS: usize = 30;
/// These runs ask no solver, so each seed can stand for several programs.
const PROGRAMS: u64 = 2;

#[test]
fn a_run_on_demand_gives_each_stream_the_values_of_a_whole_run() {
    let (seeds, mut repeated) = (crate::seeds(), 0);
    for seed in seeds.start * PROGRAMS..seeds.end * PROGRAMS {
        let (case, mut rng) = (generate(seed), Rng::with_seed(seed));
        let (text, mut options) = (case.sketch.text(Side::Written), Options::default());
        options.dialect = case.dialect;
        let (files, sources) = (&InMemory(&text), &mut syntax::Sources::default());
        let loaded = load::load_with("m.lus".as_ref(), files, &(&options).into(), sources);
        let program = &loaded.program.expect("a generated program is valid");
        let instances = &Instances::new(program, program::roots(program, Some(ROOT)).unwrap()[0]);
        let node = |at: InstanceId| &program.nodes[instances[at].node];
        let root = node(InstanceId::ROOT);
        let domains = root.inputs.iter().map(|&it| &root.vars[it].domain);
        let inputs =
            [(); TICKS].map(|()| Vec::from_iter(domains.clone().map(|it| any_of(it, &mut rng))));
        let mut interpreter = Interpreter::new(program, instances);
        for (at, _) in instances.iter() {
            for stream in &node(at).streams {
                // A stream that is first read late finds its memories stale.
                let from = rng.usize(..TICKS / 2);
                let [whole, on_demand] = [false, true].map(|is_on_demand| {
                    let mut attempts = 0;
                    interpreter.set_on_demand(is_on_demand);
                    let values = interpreter.without_misses(|interpreter| {
                        interpreter.restart();
                        attempts += 1;
                        Vec::from_iter(inputs.iter().enumerate().map(|(now, inputs)| {
                            let mut oracle = Defaults;
                            let mut tick = interpreter.step(inputs, &mut oracle);
                            let value = (now >= from).then(|| tick.show(at, stream));
                            tick.commit();
                            value
                        }))
                    });
                    repeated += usize::from(attempts > 1);
                    values
                });
                assert_eq!(whole, on_demand, "seed {seed}, {}:\n{text}", stream.name);
            }
        }
    }
    assert!(repeated > 0 || !crate::has_floors());
}
