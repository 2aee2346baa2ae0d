//! How much memory this process may use, and how much it has used. Linux tells all of it in files.

use std::fs::read_to_string;
use std::path::Path;

pub(crate) struct Limit {
    pub name: &'static str,
    pub bytes: u64,
    /// Whether all ranks on the node share it. Otherwise it is on one process's address space.
    pub is_shared: bool,
    /// What this process already takes of its own limit.
    pub used: u64,
}

/// The first number after `key` at the start of a line.
fn number_after(file: &str, key: &str) -> Option<u64> {
    read_to_string(file).ok()?.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// This process's largest resident set, in bytes.
pub(crate) fn peak_memory() -> u64 {
    1024 * number_after("/proc/self/status", "VmHWM:").unwrap_or(0)
}

pub(crate) fn memory_limits() -> Vec<Limit> {
    let shared = |name, bytes: Option<u64>| Some(Limit { name, bytes: bytes?, is_shared: true, used: 0 });
    let own = |name, limit, usage| {
        let used = 1024 * number_after("/proc/self/status", usage).unwrap_or(0);
        Some(Limit { name, bytes: number_after("/proc/self/limits", limit)?, is_shared: false, used })
    };
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        shared("this machine's memory", number_after("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024 * kilobytes)),
        shared(
            "the job's limit (its cgroup, which SLURM's --mem sets)",
            cgroup_limit(&groups, Path::new("/sys/fs/cgroup")),
        ),
        own("the limit of `ulimit -v`", "Max address space", "VmSize:"),
        own("the limit of `ulimit -d`", "Max data size", "VmData:"),
    ];
    limits.into_iter().flatten().collect()
}

/// The lowest limit of this process's control group and those above it, in either version of cgroups.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let lowest = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (top, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| read_to_string(top.join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    };
    groups.lines().filter_map(lowest).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jobs_limit_is_found_above_its_task_in_both_versions() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job_7/memory.max", "4096\n"),
            ("job_7/step_0/memory.max", "max\n"),
            ("memory/job_8/memory.limit_in_bytes", "2048\n"),
            ("memory/job_8/step_0/memory.limit_in_bytes", "9223372036854771712\n"),
        ] {
            std::fs::create_dir_all(mount.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(mount.path().join(file), limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/job_7/step_0\n", mount.path()), Some(4096));
        assert_eq!(cgroup_limit("5:cpu:/job_7\n4:memory:/job_8/step_0\n", mount.path()), Some(2048));
        assert_eq!(cgroup_limit("0::/\n", mount.path()), None);
    }
}
