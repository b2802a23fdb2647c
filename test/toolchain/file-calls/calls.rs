//! Makes seeded sequences of file calls, and prints what each gives. For x86_64 Linux.
//!
//! Arguments: an empty folder, the first seed, the number of seeds, and the number of calls for each.
//!
//! No call can change anything outside the folder. Links never hold `..`, and a path has it only in a call that
//! reads, or as the last part in a call that must then fail.
use std::ffi::{CStr, CString, c_char, c_int, c_long, c_void};
use std::ptr::null_mut;

#[repr(C)]
#[derive(Default)]
struct Stat {
    device: u64,
    inode: u64,
    links: u64,
    mode: u32,
    user: u32,
    group: u32,
    padding: u32,
    represented: u64,
    size: i64,
    blocks: [i64; 2],
    accessed: [i64; 2],
    modified: [i64; 2],
    rest: [i64; 5],
}

unsafe extern "C" {
    fn syscall(number: c_long, ...) -> c_long;
    fn openat(base: c_int, path: *const c_char, flags: c_int, ...) -> c_int;
    fn close(fd: c_int) -> c_int;
    fn dup(fd: c_int) -> c_int;
    fn read(fd: c_int, buffer: *mut u8, size: usize) -> isize;
    fn write(fd: c_int, buffer: *const u8, size: usize) -> isize;
    fn pread(fd: c_int, buffer: *mut u8, size: usize, offset: i64) -> isize;
    fn pwrite(fd: c_int, buffer: *const u8, size: usize, offset: i64) -> isize;
    fn lseek(fd: c_int, offset: i64, whence: c_int) -> i64;
    fn ftruncate(fd: c_int, size: i64) -> c_int;
    fn truncate(path: *const c_char, size: i64) -> c_int;
    fn fallocate(fd: c_int, mode: c_int, offset: i64, size: i64) -> c_int;
    fn fsync(fd: c_int) -> c_int;
    fn flock(fd: c_int, operation: c_int) -> c_int;
    fn fstatat(base: c_int, path: *const c_char, status: *mut Stat, flags: c_int) -> c_int;
    fn faccessat(base: c_int, path: *const c_char, mode: c_int, flags: c_int) -> c_int;
    fn fchmod(fd: c_int, mode: u32) -> c_int;
    fn fchmodat(base: c_int, path: *const c_char, mode: u32, flags: c_int) -> c_int;
    fn futimens(fd: c_int, times: *const [i64; 2]) -> c_int;
    fn utimensat(base: c_int, path: *const c_char, times: *const [i64; 2], flags: c_int) -> c_int;
    fn mkdirat(base: c_int, path: *const c_char, mode: u32) -> c_int;
    fn unlinkat(base: c_int, path: *const c_char, flags: c_int) -> c_int;
    fn linkat(base: c_int, path: *const c_char, other_base: c_int, other: *const c_char, flags: c_int) -> c_int;
    fn symlinkat(target: *const c_char, base: c_int, path: *const c_char) -> c_int;
    fn readlinkat(base: c_int, path: *const c_char, buffer: *mut u8, size: usize) -> isize;
    fn realpath(path: *const c_char, buffer: *mut c_char) -> *mut c_char;
    fn getcwd(buffer: *mut c_char, size: usize) -> *mut c_char;
    fn chdir(path: *const c_char) -> c_int;
    fn fchdir(fd: c_int) -> c_int;
    fn fdopendir(fd: c_int) -> *mut c_void;
    fn readdir(stream: *mut c_void) -> *mut u8;
    fn closedir(stream: *mut c_void) -> c_int;
    fn geteuid() -> u32;
    fn free(block: *mut c_void);
}

const AT_FDCWD: c_int = -100;
const NO_FOLLOW: c_int = 0x100;
const UTIME_OMIT: i64 = (1 << 30) - 2;
const SYS_GETDENTS64: c_long = 217;
const SYS_RENAMEAT2: c_long = 316;
const O_DIRECTORY: c_int = 0o200000;
const O_PATH: c_int = 0o10000000;
/// `O_CREAT`, `O_EXCL`, `O_TRUNC`, `O_APPEND` and `O_NOFOLLOW`.
const OPEN_FLAGS: [c_int; 5] = [0o100, 0o200, 0o1000, 0o2000, 0o400000];
/// Any time that the program sets is before this, and any clock after it.
const SET_BEFORE: i64 = 1_600_000_000;

fn failure() -> String {
    format!("error {}", std::io::Error::last_os_error().raw_os_error().unwrap())
}

fn shown(result: impl TryInto<u64>) -> String {
    result.try_into().map_or_else(|_| failure(), |value| value.to_string())
}

fn shown_bytes(count: isize, buffer: &[u8]) -> String {
    usize::try_from(count).map_or_else(|_| failure(), |count| buffer[..count].escape_ascii().to_string())
}

/// The name and the kind in a `dirent64`.
unsafe fn shown_entry(record: *const u8) -> String {
    unsafe { format!("{:?}:{}", CStr::from_ptr(record.add(19).cast()), *record.add(18)) }
}

#[derive(Clone, Copy, PartialEq)]
enum Dots {
    Never,
    Last,
    Anywhere,
}

struct Sequence {
    state: u64,
    root: String,
    slots: [c_int; 4],
    /// The arguments of the present call.
    line: String,
}

impl Sequence {
    fn below(&mut self, count: usize) -> usize {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 33) as usize % count
    }

    fn pick<T: Copy + std::fmt::Debug>(&mut self, choices: &[T]) -> T {
        let choice = choices[self.below(choices.len())];
        self.line += &format!(" {choice:?}");
        choice
    }

    fn fd(&mut self) -> c_int {
        self.slots[self.pick(&[0, 1, 2, 3])]
    }

    fn base(&mut self) -> c_int {
        if self.below(4) == 0 { self.fd() } else { AT_FDCWD }
    }

    fn path(&mut self, dots: Dots) -> CString {
        let count = [1, 1, 1, 2, 2, 3][self.below(6)];
        let mut parts: Vec<_> = (0..count).map(|_| ["a", "a", "a", "b", "b", "b", "c", "c", "."][self.below(9)]).collect();
        if dots != Dots::Never && self.below(12) == 0 {
            let at = if dots == Dots::Last { count - 1 } else { self.below(count) };
            parts[at] = "..";
        }
        let path = parts.join("/") + if self.below(10) == 0 { "/" } else { "" };
        let is_absolute = self.below(5) == 0;
        self.line += &format!(" {}{path}", if is_absolute { "ROOT/" } else { "" });
        CString::new(if is_absolute { format!("{}/{path}", self.root) } else { path }).unwrap()
    }

    fn at(&mut self, dots: Dots) -> (c_int, CString) {
        (self.base(), self.path(dots))
    }

    fn shown_path(&self, path: &str) -> String {
        path.replace(&self.root, "ROOT").replace(self.root.trim_end_matches("/root"), "PARENT")
    }

    unsafe fn taken_path(&self, block: *mut c_char) -> String {
        if block.is_null() {
            return failure();
        }
        let path = self.shown_path(unsafe { CStr::from_ptr(block) }.to_str().unwrap());
        unsafe { free(block.cast()) };
        path
    }

    /// File systems differ in a directory's size and count of links, and in when reading moves a time.
    fn status(base: c_int, path: &CStr, flags: c_int, with_access: bool) -> String {
        let mut status = Stat::default();
        if unsafe { fstatat(base, path.as_ptr(), &mut status, flags) } != 0 {
            return failure();
        }
        let Stat { mode, links, size, user, accessed, modified, .. } = status;
        let time = |time: [i64; 2]| if time[0] < SET_BEFORE { format!("{time:?}") } else { "now".into() };
        let detail = match mode >> 12 {
            4 => format!("removed: {}", links == 0),
            8 => format!("{links} links, {size} bytes"),
            _ => format!("{links} links"),
        };
        let accessed = if with_access { time(accessed) } else { String::new() };
        let is_own = user == unsafe { geteuid() };
        format!("{:o} {detail} {is_own} {accessed} {}", mode & 0o170700, time(modified))
    }

    fn keep(&mut self, fd: c_int) -> String {
        if fd < 0 {
            return failure();
        }
        let slot = self.pick(&[0, 1, 2, 3]);
        unsafe { close(std::mem::replace(&mut self.slots[slot], fd)) };
        "opened".into()
    }

    fn times(&mut self) -> [[i64; 2]; 2] {
        [0; 2].map(|_| [self.pick(&[0, 7, 1_234_567_890]), self.pick(&[0, 1, 1000, 123_456_789, 999_999_999])])
    }

    unsafe fn list(&mut self) -> String {
        let (fd, room) = (self.fd(), self.pick(&[8usize, 24, 50, 200]));
        let mut buffer = [0u8; 200];
        let mut names = Vec::new();
        unsafe { lseek(fd, 0, 0) };
        loop {
            let size = unsafe { syscall(SYS_GETDENTS64, fd, buffer.as_mut_ptr(), room) };
            let mut at = 0;
            while at < size {
                let record = &buffer[at as usize..];
                names.push(unsafe { shown_entry(record.as_ptr()) });
                at += c_long::from(u16::from_ne_bytes([record[16], record[17]]));
            }
            if size <= 0 {
                let end = shown(size);
                // Where a directory ends is the file system's own affair.
                unsafe { lseek(fd, 0, 0) };
                names.sort();
                return format!("{end} {}", names.join(" "));
            }
        }
    }

    unsafe fn stream(&mut self) -> String {
        unsafe {
            let fd = dup(self.fd());
            lseek(fd, 0, 0);
            // C libraries differ in when they refuse a descriptor that only holds its directory.
            let stream = if lseek(fd, 0, 1) == 0 { fdopendir(fd) } else { null_mut() };
            if stream.is_null() {
                let error = failure();
                close(fd);
                return error;
            }
            let records = std::iter::repeat_with(|| readdir(stream)).take_while(|record| !record.is_null());
            let mut names: Vec<_> = records.map(|record| shown_entry(record)).collect();
            lseek(fd, 0, 0);
            closedir(stream);
            names.sort();
            names.join(" ")
        }
    }

    unsafe fn on_path(&mut self, call: &str) -> Option<String> {
        let dots = match call {
            "stat" | "access" | "readlink" => Dots::Anywhere,
            "mkdir" | "unlink" | "rmdir" | "rename" | "symlink" => Dots::Last,
            "create" | "open" | "open-directory" | "link" | "chmod" | "times" => Dots::Never,
            _ => return None,
        };
        let (base, name) = self.at(dots);
        let path = name.as_ptr();
        let mut buffer = [0u8; 500];
        Some(unsafe {
            match call {
                "create" => self.keep(openat(base, path, 0o102, 0o600)),
                "open" => {
                    let access = self.pick(&[0, 1, 2]);
                    let flags = OPEN_FLAGS.iter().fold(access, |word, &flag| word | self.pick(&[0, 0, flag]));
                    let mode = self.pick(&[0o700, 0o600, 0o400, 0o200]);
                    self.keep(openat(base, path, flags, mode))
                }
                "open-directory" => {
                    let flags = self.pick(&[O_DIRECTORY, O_DIRECTORY, O_PATH, O_PATH | OPEN_FLAGS[4]]);
                    self.keep(openat(base, path, flags))
                }
                "stat" => Self::status(base, &name, self.pick(&[0, NO_FOLLOW]), false),
                "access" => shown(faccessat(base, path, self.pick(&[0, 1, 2, 4, 6]), 0)),
                "readlink" => {
                    let count = readlinkat(base, path, buffer.as_mut_ptr(), self.pick(&[0, 1, 500, 500]));
                    match usize::try_from(count) {
                        Ok(count) => self.shown_path(str::from_utf8(&buffer[..count]).unwrap()),
                        Err(_) => failure(),
                    }
                }
                "mkdir" => shown(mkdirat(base, path, 0o700)),
                "unlink" => shown(unlinkat(base, path, 0)),
                "rmdir" => shown(unlinkat(base, path, 0x200)),
                "rename" => {
                    let (other_base, other) = self.at(Dots::Last);
                    let flags = self.pick(&[0, 0, 1, 2]);
                    let result = shown(syscall(SYS_RENAMEAT2, base, path, other_base, other.as_ptr(), flags));
                    // Kernels differ in whether a slash after a file, or a directory within itself, is found first.
                    let has_slash = [&name, &other].iter().any(|each| each.as_bytes().ends_with(b"/"));
                    if has_slash && ["error 22", "error 39"].contains(&&*result) { "error 20".into() } else { result }
                }
                "link" => {
                    let (other_base, other) = self.at(Dots::Last);
                    shown(linkat(base, path, other_base, other.as_ptr(), self.pick(&[0, 0x400])))
                }
                "symlink" => shown(symlinkat(self.path(Dots::Never).as_ptr(), base, path)),
                // Each keeps the permission to read, without which Node cannot list a directory that is open.
                "chmod" => shown(fchmodat(base, path, self.pick(&[0o700, 0o700, 0o700, 0o600, 0o500]), 0)),
                _ => {
                    let flags = self.pick(&[0, NO_FOLLOW]);
                    let set = shown(utimensat(base, path, self.times().as_ptr(), flags));
                    format!("{set} {}", Self::status(base, &name, flags, true))
                }
            }
        })
    }

    unsafe fn on_descriptor(&mut self, call: &str) -> String {
        let fd = self.fd();
        let mut buffer = [0u8; 16];
        let own_status = |with_access| Self::status(fd, c"", 0x1000, with_access);
        let is_directory = own_status(false).starts_with('4');
        unsafe {
            match call {
                "read" => shown_bytes(read(fd, buffer.as_mut_ptr(), self.pick(&[1, 3, 16])), &buffer),
                "pread" => shown_bytes(pread(fd, buffer.as_mut_ptr(), 16, self.pick(&[-1, 0, 2, 40])), &buffer),
                "write" => shown(write(fd, b"abcdefgh".as_ptr(), self.pick(&[1, 3, 8]))),
                "pwrite" => shown(pwrite(fd, b"XYZ".as_ptr(), 3, self.pick(&[-1, 0, 2, 12]))),
                // A position in a directory is the file system's own affair.
                "seek" if is_directory => shown(lseek(fd, 0, 0)),
                "seek" => shown(lseek(fd, self.pick(&[-3, 0, 2, 9]), self.pick(&[0, 1, 2, 7]))),
                "ftruncate" => shown(ftruncate(fd, self.pick(&[-1, 0, 2, 11]))),
                "fallocate" => {
                    let result = shown(fallocate(fd, self.pick(&[0, 1]), self.pick(&[-1, 0, 3]), self.pick(&[0, 2, 9])));
                    // File systems differ in whether this counts as a change.
                    futimens(fd, null_mut());
                    result
                }
                "fstat" => own_status(false),
                "fchmod" => shown(fchmod(fd, self.pick(&[0o700, 0o700, 0o500]))),
                "futimens" => {
                    futimens(fd, self.times().as_ptr());
                    let mut times = self.times();
                    times[self.pick(&[0, 1])][1] = self.pick(&[UTIME_OMIT, UTIME_OMIT, 1_000_000_000]);
                    format!("{} {}", shown(futimens(fd, times.as_ptr())), own_status(true))
                }
                "fsync" => shown(fsync(fd)),
                "flock" => shown(flock(fd, self.pick(&[1, 2, 8]) | 4)),
                "dup" => self.keep(dup(fd)),
                "fchdir" => shown(fchdir(fd)),
                _ => unreachable!("{call}"),
            }
        }
    }

    unsafe fn call(&mut self) -> String {
        const CALLS: &str = "create create create open open open open-directory open-directory open-directory \
            stat stat stat access readlink mkdir mkdir mkdir mkdir unlink unlink rmdir rmdir rename rename rename \
            rename link symlink chmod times read pread write write pwrite seek ftruncate fallocate fstat fstat \
            fchmod futimens fsync flock dup fchdir list list stream chdir home home getcwd realpath truncate";
        static NAMES: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| CALLS.split(' ').collect());
        let call = self.pick(&NAMES);
        unsafe {
            match call {
                "list" => self.list(),
                "stream" => self.stream(),
                "chdir" => shown(chdir(self.path(Dots::Never).as_ptr())),
                "home" => {
                    let root = CString::new(self.root.as_str()).unwrap();
                    fchmodat(AT_FDCWD, root.as_ptr(), 0o700, 0);
                    shown(chdir(root.as_ptr()))
                }
                "getcwd" => {
                    let block = getcwd(null_mut(), self.pick(&[0, 2, 500]));
                    self.taken_path(block)
                }
                "realpath" => {
                    let block = realpath(self.path(Dots::Anywhere).as_ptr(), null_mut());
                    self.taken_path(block)
                }
                "truncate" => shown(truncate(self.path(Dots::Never).as_ptr(), self.pick(&[-1, 0, 5]))),
                _ => self.on_path(call).unwrap_or_else(|| self.on_descriptor(call)),
            }
        }
    }
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let [first, seeds, calls] = [2, 3, 4].map(|index| args[index].parse::<u64>().unwrap());
    for seed in first..first + seeds {
        let root = format!("{}/{seed}/root", args[1]);
        std::fs::create_dir_all(&root).unwrap();
        std::env::set_current_dir(&root).unwrap();
        // Something for the first calls to work on.
        std::fs::create_dir_all("a/a").unwrap();
        std::fs::write("a/b", "first").unwrap();
        std::fs::write("b", "second").unwrap();
        std::os::unix::fs::symlink(["a", "b", "a/c", "c"][seed as usize % 4], "c").unwrap();
        let slots = [(c"a", 0), (c"a/a", 0), (c"a/b", 2), (c"b", 1)];
        let slots = slots.map(|(path, access)| unsafe { openat(AT_FDCWD, path.as_ptr(), access) });
        let state = seed.wrapping_mul(0x9e3779b97f4a7c15);
        let mut sequence = Sequence { state, root, slots, line: String::new() };
        for _ in 0..calls {
            let result = unsafe { sequence.call() };
            println!("{seed}:{} => {result}", std::mem::take(&mut sequence.line));
        }
        for fd in sequence.slots {
            unsafe { close(fd) };
        }
    }
}
