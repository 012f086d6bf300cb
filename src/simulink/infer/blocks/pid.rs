//! The discrete PID Controller, with its integrator and its filter by Forward Euler.

use super::edges::{self};
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::types::Relation;

#[derive(Clone, Copy, PartialEq)]
enum Windup {
    Free,
    BackCalculation,
    Clamping,
}

/// The only value that is modelled, of each setting that has others.
const FIXED: [(&str, &str); 12] = [
    ("TimeDomain", "Discrete-time"),
    ("IntegratorMethod", "Forward Euler"),
    ("FilterMethod", "Forward Euler"),
    ("UseFilter", "on"),
    ("ControllerParametersSource", "internal"),
    ("InitialConditionSource", "internal"),
    ("SatLimitsSource", "internal"),
    ("UseExternalTs", "off"),
    ("UseExternalDerivativeSource", "off"),
    ("TrackingMode", "off"),
    ("IntegratorStateMustResolveToSignalObject", "off"),
    ("FilterStateMustResolveToSignalObject", "off"),
];

pub fn controller(site: &Site) -> Outputs {
    let terms = site.pick(
        "Controller",
        &["PID", "PI", "PD", "P", "I"].map(|it| (it, it)),
    )?;
    let has = |term| terms.contains(term);
    for (name, only) in FIXED
        .iter()
        .filter(|it| has('D') || !it.0.contains("Filter"))
    {
        site.require(name, only)?;
    }
    let is_ideal = site.is_second("Form", ["Parallel", "Ideal"])? && has('P');
    let (input, is_limited) = (site.floating(0)?, site.is_on("LimitOutput", false));
    let ty = input.ty();
    site.computes_in(ty, |_| true)?;
    let ways = [
        ("none", Windup::Free),
        ("back-calculation", Windup::BackCalculation),
        ("clamping", Windup::Clamping),
    ];
    let windup = match is_limited && has('I') {
        true => site.pick("AntiWindupMode", &ways)?,
        false => Windup::Free,
    };
    // A parameter that the settings hide may name a variable that is gone.
    let given =
        |is_used, name, default| site.parameter_in(if is_used { name } else { "" }, default, ty);
    let limits_integral = has('I') && site.is_on("LimitIntegratorOutput", false);
    let edge = edges::of_parameter(site, "ExternalReset", "none")?;
    let resets = edges::resets(site, edge.filter(|_| terms != "P").zip(Some(1)))?;
    let all = [
        input.clone(),
        resets,
        given(has('P'), "P", "1")?,
        given(has('I'), "I", "1")?,
        given(has('D'), "D", "0")?,
        given(has('D'), "N", "100")?,
        given(windup == Windup::BackCalculation, "Kb", "1")?,
        given(has('I'), "InitialConditionForIntegrator", "0")?,
        given(has('D'), "InitialConditionForFilter", "0")?,
        given(is_limited, "LowerSaturationLimit", "-inf")?,
        given(is_limited, "UpperSaturationLimit", "inf")?,
        given(limits_integral, "LowerIntegratorSaturationLimit", "-inf")?,
        given(limits_integral, "UpperIntegratorSaturationLimit", "inf")?,
    ];
    if windup != Windup::Free && is_ideal
        || windup == Windup::Clamping
            && (site
                .reals("LowerSaturationLimit", "-inf")?
                .iter()
                .any(|&it| it > 0.0)
                || site
                    .reals("UpperSaturationLimit", "inf")?
                    .iter()
                    .any(|&it| it < 0.0))
    {
        let what = "anti-windup in the ideal form, or clamping to limits that leave out zero,";
        return Err(site.unsupported(what, "build the controller from other blocks"));
    }
    let step = site.number(site.seconds()?, ty);
    let calc = site.exactly(ty);
    one(site.map(
        all.each_ref(),
        |[
            u,
            resets,
            p,
            i,
            d,
            n,
            kb,
            first,
            first_filtered,
            low,
            high,
            least,
            most,
        ]| {
            let mut sum = has('P').then(|| if is_ideal { u } else { calc.times(p, u) });
            let mut include = |term| sum = Some(sum.map_or(term, |it| calc.plus(it, term)));
            let integral = has('I').then(|| {
                let first = site.clip(first, least, most);
                let state = site.state_from(first);
                let now = site.choose(resets, first, state.now);
                include(now);
                (state, now)
            });
            if has('D') {
                let state = site.state_from(first_filtered);
                let now = site.choose(resets, first_filtered, state.now);
                let derivative = calc.times(calc.minus(calc.times(d, u), now), n);
                site.store(state, calc.plus(now, calc.times(step, derivative)));
                include(derivative);
            }
            let sum = sum.map_or(u, |it| if is_ideal { calc.times(it, p) } else { it });
            let output = site.clip(sum, low, high);
            if let Some((state, now)) = integral {
                let mut rate = calc.times(i, u);
                if windup == Windup::BackCalculation {
                    rate = calc.plus(calc.times(calc.minus(output, sum), kb), rate);
                } else if windup == Windup::Clamping {
                    let winds = |relation, limit| {
                        site.and(
                            site.compare(relation, sum, limit),
                            site.is(rate, relation, 0.0),
                        )
                    };
                    let stops = site.or(winds(Relation::Greater, high), winds(Relation::Less, low));
                    rate =
                        site.choose(site.decision("clamping", stops), site.number(0.0, ty), rate);
                }
                let amount = if site.is_on("UseKiTs", false) {
                    rate
                } else {
                    calc.times(step, rate)
                };
                site.store(state, site.clip(calc.plus(now, amount), least, most));
            }
            output
        },
    ))
}
