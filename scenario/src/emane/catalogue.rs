//! The settings that EMANE's models have, with the defaults that they have in CORE.

use super::Model;
use crate::core_compat::Kind::{self, Bool, Float, Int, Text};

type Table = &'static [(&'static str, Kind, &'static str)];

const PLATFORM: Table = &[
    ("antennaprofilemanifesturi", Text, ""),
    ("eventservicedevice", Text, "ctrl0"),
    ("eventservicegroup", Text, "224.1.2.8:45703"),
    ("eventservicettl", Int, "1"),
    ("otamanagerchannelenable", Bool, "1"),
    ("otamanagerdevice", Text, "ctrl0"),
    ("otamanagergroup", Text, "224.1.2.8:45702"),
    ("otamanagerloopback", Bool, "0"),
    ("otamanagermtu", Int, "0"),
    ("otamanagerpartcheckthreshold", Int, "2"),
    ("otamanagerparttimeoutthreshold", Int, "5"),
    ("otamanagerttl", Int, "1"),
    ("spectralmaskmanifesturi", Text, ""),
    ("stats.event.maxeventcountrows", Int, "0"),
    ("stats.ota.maxeventcountrows", Int, "0"),
    ("stats.ota.maxpacketcountrows", Int, "0"),
];

const EXTERNAL: Table = &[
    ("external", Bool, "0"),
    ("platformendpoint", Text, "127.0.0.1:40001"),
    ("transportendpoint", Text, "127.0.0.1:50002"),
];

const PHY: Table = &[
    ("bandwidth", Int, "1000000"),
    ("compatibilitymode", Int, "1"),
    ("dopplershiftenable", Bool, "1"),
    ("excludesamesubidfromfilterenable", Bool, "1"),
    ("fading.lognormal.dlthresh", Float, "0.25"),
    ("fading.lognormal.dmu", Float, "5"),
    ("fading.lognormal.dsigma", Float, "1"),
    ("fading.lognormal.duthresh", Float, "0.75"),
    ("fading.lognormal.lmean", Float, "0.005"),
    ("fading.lognormal.lstddev", Float, "0.001"),
    ("fading.lognormal.maxpathloss", Float, "100"),
    ("fading.lognormal.minpathloss", Float, "0"),
    ("fading.model", Text, "none"),
    ("fading.nakagami.distance0", Float, "100"),
    ("fading.nakagami.distance1", Float, "250"),
    ("fading.nakagami.m0", Float, "0.75"),
    ("fading.nakagami.m1", Float, "1"),
    ("fading.nakagami.m2", Float, "200"),
    ("fixedantennagain", Float, "0"),
    ("fixedantennagainenable", Bool, "1"),
    ("frequency", Int, "2347000000"),
    ("frequencyofinterest", Text, "2347000000"),
    ("noisebinsize", Int, "20"),
    ("noisemaxclampenable", Bool, "0"),
    ("noisemaxmessagepropagation", Int, "200000"),
    ("noisemaxsegmentduration", Int, "1000000"),
    ("noisemaxsegmentoffset", Int, "300000"),
    ("noisemode", Text, "none"),
    ("processingpoolsize", Int, "0"),
    ("propagationmodel", Text, "2ray"),
    ("radiosilenceenable", Bool, "0"),
    ("rxsensitivitypromiscuousmodeenable", Bool, "0"),
    ("spectralmaskindex", Int, "0"),
    ("stats.observedpowertableenable", Bool, "1"),
    ("stats.receivepowertableenable", Bool, "1"),
    ("subid", Int, "1"),
    ("systemnoisefigure", Float, "4"),
    ("timesyncthreshold", Int, "10000"),
    ("txpower", Float, "0"),
];

/// What the three models with a physical layer share.
const MAC: Table = &[
    ("enablepromiscuousmode", Bool, "0"),
    ("flowcontrolenable", Bool, "0"),
    ("flowcontroltokens", Int, "10"),
    ("neighbormetricdeletetime", Float, "60"),
    ("pcrcurveuri", Text, ""),
];

const METRICS: Table =
    &[("radiometricenable", Bool, "0"), ("radiometricreportinterval", Float, "1")];

const RFPIPE: Table =
    &[("datarate", Int, "1000000"), ("delay", Float, "0"), ("jitter", Float, "0")];

const IEEE80211: Table = &[
    ("aifs0", Float, "0.000002"),
    ("aifs1", Float, "0.000002"),
    ("aifs2", Float, "0.000002"),
    ("aifs3", Float, "0.000001"),
    ("channelactivityestimationtimer", Float, "0.1"),
    ("cwmax0", Int, "1024"),
    ("cwmax1", Int, "1024"),
    ("cwmax2", Int, "64"),
    ("cwmax3", Int, "16"),
    ("cwmin0", Int, "32"),
    ("cwmin1", Int, "32"),
    ("cwmin2", Int, "16"),
    ("cwmin3", Int, "8"),
    ("distance", Int, "1000"),
    ("mode", Int, "0"),
    ("msdu0", Int, "65535"),
    ("msdu1", Int, "65535"),
    ("msdu2", Int, "65535"),
    ("msdu3", Int, "65535"),
    ("multicastrate", Int, "1"),
    ("neighbortimeout", Float, "30"),
    ("queuesize0", Int, "255"),
    ("queuesize1", Int, "255"),
    ("queuesize2", Int, "255"),
    ("queuesize3", Int, "255"),
    ("retrylimit0", Int, "2"),
    ("retrylimit1", Int, "2"),
    ("retrylimit2", Int, "2"),
    ("retrylimit3", Int, "2"),
    ("rtsthreshold", Int, "255"),
    ("txop0", Float, "0"),
    ("txop1", Float, "0"),
    ("txop2", Float, "0"),
    ("txop3", Float, "0"),
    ("unicastrate", Int, "4"),
    ("wmmenable", Bool, "0"),
];

const TDMA: Table = &[
    ("fragmentcheckthreshold", Int, "2"),
    ("fragmenttimeoutthreshold", Int, "5"),
    ("neighbormetricupdateinterval", Float, "1"),
    ("queue.aggregationenable", Bool, "1"),
    ("queue.aggregationslotthreshold", Float, "90"),
    ("queue.depth", Int, "256"),
    ("queue.fragmentationenable", Bool, "1"),
    ("queue.strictdequeueenable", Bool, "0"),
    ("schedule", Text, ""),
];

const COMM_EFFECT: Table = &[
    ("defaultconnectivitymode", Bool, "1"),
    ("enablepromiscuousmode", Bool, "0"),
    ("filterfile", Text, ""),
    ("groupid", Int, "0"),
    ("receivebufferperiod", Float, "1"),
];

const BYPASS: Table = &[("none", Bool, "0")];

/// One setting of a model.
#[derive(Debug, Clone, Copy)]
pub struct Known {
    /// The part of CORE's files that has it: platform, mac, phy or external.
    pub part: &'static str,
    /// Its name.
    pub name: &'static str,
    /// Its type.
    pub kind: Kind,
    /// Its default. For a file that is empty, which stands for what is built in.
    pub usual: &'static str,
}

/// Every setting of `model`.
pub fn known_settings(model: Model) -> impl Iterator<Item = Known> {
    let (mac, phy, external): (&[Table], Table, Table) = match model {
        Model::RfPipe => (&[MAC, METRICS, RFPIPE], PHY, EXTERNAL),
        Model::Ieee80211 => (&[MAC, METRICS, IEEE80211], PHY, EXTERNAL),
        Model::Tdma => (&[MAC, TDMA], PHY, EXTERNAL),
        Model::CommEffect => (&[COMM_EFFECT], &[], &[]),
        Model::Bypass => (&[BYPASS], &[], EXTERNAL),
    };
    let mac = mac.iter().map(|table| ("mac", *table));
    let parts = [("platform", PLATFORM)]
        .into_iter()
        .chain(mac)
        .chain([("phy", phy), ("external", external)]);
    parts.flat_map(|(part, table)| {
        table.iter().map(move |&(name, kind, usual)| Known { part, name, kind, usual })
    })
}

/// The part that has the setting `name` of the model that CORE calls `model`. One that is not known is the mac's.
pub fn part_of(model: &str, name: &str) -> &'static str {
    let mut known = Model::named(model).into_iter().flat_map(known_settings);
    known.find(|own| own.name == name).map_or("mac", |own| own.part)
}
