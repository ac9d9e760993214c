//! CORE's Python services, read and never run.

mod common;

use std::{fs, io::ErrorKind};

use common::{Folder, assert_refused, files};
use ferrocore_services::import::{self, Imported};
use scenario::{Time, Validation};
use serde_json::json;

const BEACON: &str = r#"
from core.services.base import CoreService
STATE = "/var/lib/beacon"
open(__file__ + ".ran", "w")

class Base(CoreService):
    group = "Radio"
    executables = ["sh"]

class Beacon(Base):
    """Says where it is."""
    name: str = "Beacon é"
    directories = [STATE]
    files = ["beacon.sh", f"{STATE}/id", "/etc/beacon.conf"]
    dependencies = ("IPForward",)
    startup = ["sh %s" % files[0], "echo ${#PWD} {{x}}"]
    validate = ["test -s " + files[1]]
    shutdown = ["true"]
    validation_mode = ServiceMode.NON_BLOCKING
    validation_timer = 2
    default_configs = [
        ConfigInt(id="rate", default="5", label="Per second"),
        ConfigBool(id="loud"),
        Configuration("band", ConfigDataTypes.STRING, default="low", options=["low", "high"]),
    ]
    modes = {"storm": {"rate": "50", "loud": "1"}}

    def data(self):
        return dict(peers=["p", None])

    def get_text_template(self, name):
        if name == "beacon.sh":
            return """
            % for peer in peers:
              echo ${peer} ${config["rate"]} ${config["loud"]} ${config["band"]}
            % endfor
            """
        elif self.group:
            return "${node.name}"
"#;

fn read(source: impl AsRef<[u8]>) -> Result<Vec<Imported>, String> {
    import::read(&Folder::with(&[]).write("s.py", source))?.into_iter().collect()
}

/// A service whose third line is `rest`'s first.
fn class(rest: &str) -> String {
    format!("class S(CoreService):\n  name = 'S'\n{rest}\n")
}

#[test]
fn a_class_renders_alike_as_python_and_as_a_folder() {
    let python =
        Folder::with(&[("s.py", BEACON), ("templates/etc/beacon.conf", " id ${node.id}\n")]);
    let (imported, saved) = (import::read(&python.0.join("s.py")).unwrap(), Folder::with(&[]));
    let [Ok(imported)] = &imported[..] else { panic!("{imported:?}") };
    imported.save(&saved.0).unwrap();
    for folder in [&python, &saved] {
        let node = json!({"services": ["Beacon é"], "configure": {"Beacon é": {"mode": "storm"}}});
        let rendered = folder.render(node).unwrap();
        let [first, beacon] = &rendered[..] else { panic!("{rendered:?}") };
        assert_eq!(first.name, "IPForward");
        let script = ("beacon.sh", "  echo p 50 1 low\n  echo None 50 1 low\n");
        assert_eq!(
            files(&rendered[1..]),
            [script, ("/var/lib/beacon/id", "a\n"), ("/etc/beacon.conf", " id 1\n")]
        );
        assert_eq!(beacon.directories, ["/var/lib/beacon"].map(std::path::PathBuf::from));
        assert_eq!(beacon.startup, ["sh beacon.sh", "echo ${#PWD} {{x}}"]);
        assert_eq!(
            [&beacon.validate[0], &beacon.shutdown[0]],
            ["test -s /var/lib/beacon/id", "true"]
        );
        assert_eq!(
            (beacon.validation, beacon.timeout),
            (Validation::NonBlocking, Time::from_secs(2))
        );
    }
    let manifest = &imported.manifest;
    assert_eq!(saved.catalog().get("Beacon é").unwrap().manifest, *manifest);
    assert_eq!([&manifest.group, &manifest.settings["rate"].help], ["Radio", "Per second"]);
    assert!(manifest.executables.contains_key("sh"));
    assert!(!python.0.join("s.py.ran").exists());
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let text = format!("\u{feff}{}", BEACON.replace('\n', "\r\n"));
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into_bytes(), utf16] {
        assert_eq!(read(bytes).unwrap()[0].manifest, read(BEACON).unwrap()[0].manifest);
    }
}

#[test]
fn an_existing_folder_is_left_alone() {
    let folder = Folder::with(&[("S/service.yaml", "mine")]);
    assert_eq!(
        read(class("")).unwrap()[0].save(&folder.0).unwrap_err().kind(),
        ErrorKind::AlreadyExists
    );
    assert_eq!(fs::read_to_string(folder.0.join("S/service.yaml")).unwrap(), "mine");
}

#[test]
fn what_would_have_to_be_run_is_named_with_its_line() {
    for rest in [
        "  startup = [find('x')]",
        "  startup += ['x']",
        "  files.append('x')",
        "  if DEBUG: startup = ['x']",
        "  def start(self): pass",
        "  def startup(self): return []",
        "  def data(self): return dict(self.node)",
        "  def data(self): return {'n': self.node.name}",
        "  startup = = 1",
        "S.startup = ['x']",
        "class T(Mixin, S): pass",
    ] {
        assert_refused(read(class(rest)), "line 3: ");
    }
    for change in ["X += ['b']", "X.append('b')", "X[0] = 'b'", "if DEBUG: X = []"] {
        assert_refused(
            read(format!("X = ['a']\n{change}\n{}", class("  startup = X"))),
            "line 2: ",
        );
    }
}

#[test]
fn what_would_not_load_is_not_imported() {
    let template = |file| {
        format!("  files = ['{file}']\n  def get_text_template(self, name): return 'a\\n<% b %>'")
    };
    for (rest, reason) in [
        ("  name = 'a/b'", "cannot be a service's name"),
        ("  startup = ('x')", "`startup` is not a list"),
        ("  files = ['f']", "no template for f"),
        ("  default_configs = ['x']", "no `id`"),
        ("  modes = {'m': {'x': '1'}}", "no setting `x`"),
        (&template("f"), "f, line 2: "),
        (&template("../f"), "leads out"),
    ] {
        assert_refused(read(class(rest)), reason);
    }
}

#[test]
fn deep_or_huge_input_is_refused() {
    let nested = |open: &str, close: &str| {
        class(&format!("  files = {}1{}", open.repeat(20_000), close.repeat(20_000)))
    };
    for source in
        [nested("[", "]"), nested("(", ""), nested("-", ""), nested("", "+1"), nested("", ".a")]
    {
        assert_refused(read(source), "line ");
    }
    for growth in ["a = a + a\n", "a = [a]\n", "a = [a, a]\n"] {
        assert_refused(read(format!("a = 'x'\n{}", growth.repeat(5000))), "more than 8 MiB");
    }
    assert_refused(
        read(format!("a = '{}'\nb = [{}]", "x".repeat(500_000), "a,".repeat(50_000))),
        "more than 8 MiB",
    );
    assert_refused(read(class("").repeat(101)), "more than 100 services");
    assert_refused(read("#".repeat(2 << 20)), "larger than 1 MiB");
}
