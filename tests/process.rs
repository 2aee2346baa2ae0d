//! What only shows inside the process. Each test starts itself again under `mpirun`, to play the command.

use std::alloc::{GlobalAlloc, Layout, System};
use std::env;
use std::io::Write;
use std::process::{Command, ExitCode, Output};
use std::sync::atomic::{AtomicU64, Ordering};

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

struct Counting;

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const ARGUMENTS: &str = "MENISCUS_TEST_ARGUMENTS";

fn relaunch(test: &str, case: &str, sets: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let mut arguments = vec!["meniscus", "run", case, "-o", folder.path().to_str().unwrap()];
    arguments.extend(sets.iter().flat_map(|set| ["--set", set]));
    let open_mpi = [
        ("ALLOW_RUN_AS_ROOT", "1"),
        ("ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("MCA_mpi_yield_when_idle", "1"),
        ("MCA_btl", "self,vader"),
        ("MCA_oob_tcp_if_include", "lo"),
    ];
    Command::new("mpirun")
        .args(["--oversubscribe", "--timeout", "60", "-n", "2"])
        .arg(env::current_exe().unwrap())
        .args(["--exact", test, "--nocapture"])
        .envs(open_mpi.map(|(name, value)| (format!("OMPI_{name}"), value)))
        .envs([(ARGUMENTS, arguments.join("\n").as_str()), ("RUST_LOG", "error"), ("HDF5_USE_FILE_LOCKING", "FALSE")])
        .output()
        .unwrap()
}

#[test]
fn a_step_allocates_nothing() {
    if let Ok(arguments) = env::var(ARGUMENTS) {
        assert_eq!(meniscus::command_line(arguments.lines()), ExitCode::SUCCESS);
        // In one write, or the ranks' lines could mix.
        return std::io::stderr().write_all(format!("{}\n", ALLOCATIONS.load(Ordering::Relaxed)).as_bytes()).unwrap();
    }
    let count = |scheme, steps| -> u64 {
        let sets = [steps, "output.fields_every=0", scheme, "time.step=1e-14", "solver.preconditioner=multigrid"];
        let log =
            String::from_utf8(relaunch("a_step_allocates_nothing", "cases/cavity_boiling.toml", &sets).stderr).unwrap();
        log.split_whitespace().filter_map(|word| word.parse().ok()).max().expect(&log)
    };
    // The texts that a run writes differ in length, and so grow a few times more or less.
    for scheme in ["time.scheme=split", "time.adaptive=true"] {
        let (short, long) = (count(scheme, "time.steps=10"), count(scheme, "time.steps=90"));
        assert!(short > 0 && long < short + 20, "{short} allocations in 10 steps, and {long} in 90");
    }
}

struct Panicking;

impl log::Log for Panicking {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }
    fn log(&self, _: &log::Record) {
        panic!("a bug on one rank");
    }
    fn flush(&self) {}
}

#[test]
fn a_panic_on_one_rank_ends_the_job() {
    if let Ok(arguments) = env::var(ARGUMENTS) {
        if env::var("OMPI_COMM_WORLD_RANK").unwrap() == "1" {
            log::set_logger(&Panicking).unwrap();
            log::set_max_level(log::LevelFilter::Info);
        }
        meniscus::command_line(arguments.lines());
        return;
    }
    let output = relaunch("a_panic_on_one_rank_ends_the_job", "cases/bubble.toml", &[]);
    let log = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), log.matches("a bug on one rank").count()), (Some(101), 1), "{log}");
}
