//! Makes seeded sequences of calls on pipes and sockets, and prints each result. It is for Linux, natively or not.
//!
//! Arguments: the first seed, the number of sequences, the milliseconds to pause after each call, and 1 to use IPv6.
//!
//! Every Internet socket is bound to a loopback address before it listens or sends a datagram, and is aimed only at a
//! port that a socket of the same sequence holds. No call blocks, and no buffer fills, since sizes differ by kernel.
use std::fmt::Write;
use std::time::Duration;

#[repr(C)]
struct PollRequest(i32, i16, i16);
#[repr(C)]
#[cfg_attr(target_arch = "x86_64", repr(packed))]
#[derive(Clone, Copy)]
struct Event(u32, u64);
#[repr(C)]
struct Buffer(*mut u8, usize);
#[repr(C, align(8))]
#[derive(Clone, Copy)]
struct Storage([u8; 128]);

unsafe extern "C" {
    safe fn socket(family: i32, kind: i32, protocol: i32) -> i32;
    safe fn socketpair(family: i32, kind: i32, protocol: i32, ends: &mut [i32; 2]) -> i32;
    safe fn pipe2(ends: &mut [i32; 2], flags: i32) -> i32;
    safe fn eventfd(initial: u32, flags: i32) -> i32;
    safe fn bind(fd: i32, address: &Storage, size: u32) -> i32;
    safe fn connect(fd: i32, address: &Storage, size: u32) -> i32;
    safe fn listen(fd: i32, backlog: i32) -> i32;
    safe fn accept4(fd: i32, address: &mut Storage, size: &mut u32, flags: i32) -> i32;
    safe fn getsockname(fd: i32, address: &mut Storage, size: &mut u32) -> i32;
    safe fn getpeername(fd: i32, address: &mut Storage, size: &mut u32) -> i32;
    safe fn getsockopt(fd: i32, level: i32, name: i32, value: &mut [i32; 2], size: &mut u32) -> i32;
    safe fn setsockopt(fd: i32, level: i32, name: i32, value: &[i32; 2], size: u32) -> i32;
    safe fn shutdown(fd: i32, how: i32) -> i32;
    safe fn close(fd: i32) -> i32;
    safe fn dup(fd: i32) -> i32;
    safe fn epoll_create1(flags: i32) -> i32;
    safe fn epoll_ctl(epoll: i32, operation: i32, fd: i32, event: &Event) -> i32;
    safe fn epoll_wait(epoll: i32, events: &mut [Event; 64], most: i32, timeout: i32) -> i32;
    fn ioctl(fd: i32, request: std::ffi::c_ulong, ...) -> i32;
    fn poll(requests: *mut PollRequest, count: std::ffi::c_ulong, timeout: i32) -> i32;
    fn read(fd: i32, at: *mut u8, size: usize) -> isize;
    fn write(fd: i32, at: *const u8, size: usize) -> isize;
    fn readv(fd: i32, buffers: *const Buffer, count: i32) -> isize;
    fn writev(fd: i32, buffers: *const Buffer, count: i32) -> isize;
    fn sendto(fd: i32, at: *const u8, size: usize, flags: i32, to: Option<&Storage>, to_size: u32) -> isize;
    fn recvfrom(fd: i32, at: *mut u8, size: usize, flags: i32, from: &mut Storage, from_size: &mut u32) -> isize;
}

/// These two stand in for a family, where a descriptor is no socket.
const COUNTER: i32 = -1;
const PIPE: i32 = 0;
const UNIX: i32 = 1;
const IPV4: i32 = 2;
const IPV6: i32 = 10;
const STREAM: i32 = 1;
const DATAGRAM: i32 = 2;
const NONBLOCK: i32 = 0o4000;
const PEEK: i32 = 0x2;
const TRUNC: i32 = 0x20;
const WAITALL: i32 = 0x100;
const FIONREAD: std::ffi::c_ulong = 0x541b;
/// `IN`, `OUT` and `RDHUP`, for both `poll` and `epoll`.
const EVENTS: [u32; 3] = [0x1, 0x4, 0x2000];
const ONE_SHOT: u32 = 1 << 30;
const EDGE: u32 = 1 << 31;

/// The name, level, number and size of each option.
type SocketOption = (&'static str, i32, i32, u32);
const REUSEADDR: SocketOption = ("SO_REUSEADDR", 1, 2, 4);
const ERROR: SocketOption = ("SO_ERROR", 1, 4, 4);
const NODELAY: SocketOption = ("TCP_NODELAY", 6, 1, 4);
const V6ONLY: SocketOption = ("IPV6_V6ONLY", 41, 26, 4);
const SETTABLE: [SocketOption; 9] = [
    ("SO_TYPE", 1, 3, 4),
    ("SO_BROADCAST", 1, 6, 4),
    ("SO_KEEPALIVE", 1, 9, 4),
    ("SO_LINGER", 1, 13, 8),
    ("SO_ACCEPTCONN", 1, 30, 4),
    ("IP_TTL", 0, 2, 4),
    ("IPV6_UNICAST_HOPS", 41, 16, 4),
    ERROR,
    V6ONLY,
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Theme {
    Pipes,
    UnixStreams,
    UnixDatagrams,
    Tcp,
    Udp,
}

/// Where the Internet sockets of a sequence are. `Mixed` has IPv4 sockets, and IPv6 ones at `::ffff:127.0.0.1`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Network {
    Ipv4,
    Ipv6,
    Mixed,
}

/// A port, or the number in a Unix-domain name.
type Place = u16;

#[derive(Clone, Copy)]
struct Slot {
    number: usize,
    fd: i32,
    family: i32,
    /// Where others may reach it.
    place: Option<Place>,
    may_connect: bool,
}

struct Sequence {
    seed: u64,
    random: u64,
    theme: Theme,
    network: Network,
    pause: Duration,
    slots: Vec<Slot>,
    opened: usize,
    /// Ports differ from run to run, so each is printed as its position here.
    ports: Vec<u16>,
    by_level: i32,
    by_edge: i32,
    log: String,
}

fn outcome(result: isize) -> String {
    match result {
        0.. => result.to_string(),
        _ => format!("errno {}", std::io::Error::last_os_error().raw_os_error().unwrap()),
    }
}

impl Sequence {
    fn below(&mut self, limit: usize) -> usize {
        self.random = self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.random >> 33) as usize % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn note(&mut self, slot: Slot, call: &str, result: isize) {
        let result = outcome(result);
        write!(self.log, "\n{}: {call} = {result}", slot.number).unwrap();
    }

    fn add(&mut self, fd: i32, family: i32) -> Slot {
        assert!(fd >= 0, "{}", outcome(-1));
        let slot = Slot { number: self.opened, fd, family, place: None, may_connect: false };
        self.opened += 1;
        self.slots.push(slot);
        slot
    }

    fn slot_mut(&mut self, slot: Slot) -> &mut Slot {
        self.slots.iter_mut().find(|each| each.number == slot.number).unwrap()
    }

    fn address(&self, family: i32, place: Place) -> (Storage, u32) {
        let mut bytes = (family as u16).to_ne_bytes().to_vec();
        if family == UNIX {
            bytes.extend(format!("\0tsmiri-{}-{}/{place}", std::process::id(), self.seed).bytes());
        } else {
            bytes.extend(place.to_be_bytes());
            match (family, self.network) {
                (IPV4, _) => bytes.extend([127, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0]),
                (_, Network::Mixed) => bytes.extend([0; 14].into_iter().chain([255, 255, 127, 0, 0, 1, 0, 0, 0, 0])),
                _ => bytes.extend([0; 19].into_iter().chain([1, 0, 0, 0, 0])),
            }
        }
        let mut storage = Storage([0; 128]);
        storage.0[..bytes.len()].copy_from_slice(&bytes);
        (storage, bytes.len() as u32)
    }

    fn note_address(&mut self, Storage(bytes): &Storage, size: u32) {
        let text = match bytes[..size as usize] {
            [] => "nowhere".to_string(),
            [_, _] => "no name".to_string(),
            [_, _, 0, b't', ref name @ ..] => format!("name {}", String::from_utf8_lossy(name).split('/').last().unwrap()),
            [_, _, high, low, ref host @ ..] => {
                let port = u16::from_be_bytes([high, low]);
                if !self.ports.contains(&port) {
                    self.ports.push(port);
                }
                format!("{host:?} port #{}", self.ports.iter().position(|each| *each == port).unwrap())
            }
            _ => unreachable!(),
        };
        write!(self.log, ", {text}").unwrap();
    }

    fn some_place(&mut self) -> Option<Place> {
        let places: Vec<Place> = self.slots.iter().filter_map(|slot| slot.place).collect();
        (!places.is_empty()).then(|| self.pick(&places))
    }

    fn is_stream(&self) -> bool {
        matches!(self.theme, Theme::Tcp | Theme::UnixStreams)
    }

    fn open(&mut self) {
        let kind = NONBLOCK | if self.is_stream() { STREAM } else { DATAGRAM };
        let mut ends = [0; 2];
        match (self.theme, self.below(3)) {
            (Theme::Pipes, 0) => {
                let semaphore = self.below(2) as i32;
                self.add(eventfd(1, NONBLOCK | semaphore), COUNTER);
            }
            (Theme::Pipes, _) => {
                pipe2(&mut ends, NONBLOCK);
                _ = ends.map(|fd| self.add(fd, PIPE));
            }
            (Theme::UnixStreams | Theme::UnixDatagrams, 0) => {
                socketpair(UNIX, kind, 0, &mut ends);
                _ = ends.map(|fd| self.add(fd, UNIX));
            }
            _ => self.open_socket(kind),
        }
    }

    fn open_socket(&mut self, kind: i32) {
        let family = match (self.theme, self.network) {
            (Theme::UnixStreams | Theme::UnixDatagrams, _) => UNIX,
            (_, Network::Ipv4) => IPV4,
            (_, Network::Ipv6) => IPV6,
            (_, Network::Mixed) => self.pick(&[IPV4, IPV6]),
        };
        let slot = self.add(socket(family, kind, 0), family);
        // Without this, a small write may wait for an acknowledgement.
        self.set_option(slot, NODELAY, [1, 0]);
        if family == IPV6 {
            self.set_option(slot, V6ONLY, [0, 0]);
        }
        let is_client = self.theme != Theme::Udp && self.some_place().is_some() && self.below(3) > 0;
        self.slot_mut(slot).may_connect = is_client || !self.is_stream();
        if is_client {
            self.connect(slot);
        } else {
            self.bind(slot);
        }
    }

    /// At a new place, or first at one that is taken.
    fn bind(&mut self, slot: Slot) {
        if self.theme == Theme::Tcp && self.below(2) == 0 {
            self.set_option(slot, REUSEADDR, [1, 0]);
        }
        let taken = self.some_place().filter(|_| self.below(4) == 0);
        let fresh = if slot.family == UNIX { slot.number as Place } else { 0 };
        let is_bound = taken.into_iter().chain([fresh]).any(|place| {
            let (address, size) = self.address(slot.family, place);
            let result = bind(slot.fd, &address, size);
            self.note(slot, "bind", result as isize);
            result == 0
        });
        assert!(is_bound);
        let (mut address, mut size) = (Storage([0; 128]), 128);
        getsockname(slot.fd, &mut address, &mut size);
        self.note_address(&address, size);
        let port = u16::from_be_bytes([address.0[2], address.0[3]]);
        self.slot_mut(slot).place = Some(if slot.family == UNIX { fresh } else { port });
        if self.below(5) > 0 {
            self.note(slot, "listen", listen(slot.fd, 128) as isize);
        }
    }

    fn connect(&mut self, slot: Slot) {
        let Some(place) = self.some_place() else { return };
        let (address, size) = self.address(slot.family, place);
        self.note(slot, "connect", connect(slot.fd, &address, size) as isize);
        if self.theme != Theme::Tcp {
            return;
        }
        // POSIX leaves open what a later call does, once the first has failed.
        self.slot_mut(slot).may_connect = false;
        if self.below(4) == 0 {
            std::thread::sleep(self.pause);
            self.note(slot, "connect", connect(slot.fd, &address, size) as isize);
        }
    }

    fn accept(&mut self, slot: Slot) {
        let (mut address, mut size) = (Storage([0; 128]), 128);
        let fd = accept4(slot.fd, &mut address, &mut size, NONBLOCK);
        self.note(slot, "accept", fd.min(0) as isize);
        if fd >= 0 {
            self.note_address(&address, size);
            self.add(fd, slot.family);
        }
    }

    fn send(&mut self, slot: Slot) {
        let is_counter = slot.family == COUNTER;
        let size = if is_counter { self.pick(&[0, 4, 8, 8, 8]) } else { self.pick(&[0, 1, 3, 8, 20]) };
        let mut bytes = match is_counter {
            true => self.pick(&[0, 1, 2, u64::MAX - 1, u64::MAX]).to_ne_bytes().to_vec(),
            false => (0..size).map(|_| self.below(256) as u8).collect(),
        };
        let at = bytes.as_mut_ptr();
        let to = self.some_place().map(|place| self.address(slot.family, place)).filter(|_| slot.family > PIPE);
        let (call, result) = match (self.below(if self.is_stream() { 9 } else { 16 }), to) {
            (0..3, _) => ("write", unsafe { write(slot.fd, at, size) }),
            (3..5, _) if !is_counter => {
                let halves = [Buffer(at, size / 2), Buffer(at.wrapping_add(size / 2), size - size / 2)];
                ("writev", unsafe { writev(slot.fd, halves.as_ptr(), 2) })
            }
            (8.., Some((to, to_size))) => ("sendto", unsafe { sendto(slot.fd, at, size, 0, Some(&to), to_size) }),
            _ => ("send", unsafe { sendto(slot.fd, at, size, 0, None, 0) }),
        };
        self.note(slot, &format!("{call} {size}"), result);
    }

    fn receive(&mut self, slot: Slot) {
        let size = self.pick(&[0, 2, 8, 64, 64]);
        let mut bytes = vec![0u8; size];
        let at = bytes.as_mut_ptr();
        let (mut from, mut from_size) = (Storage([0; 128]), 128);
        let flags = self.pick(&[0, 0, PEEK, if self.is_stream() { WAITALL } else { TRUNC }]);
        let halves = [Buffer(at, size / 2), Buffer(at.wrapping_add(size / 2), size / 2)];
        let (call, result) = match self.below(4) {
            0 => ("read", unsafe { read(slot.fd, at, size) }),
            1 => ("readv", unsafe { readv(slot.fd, halves.as_ptr(), 2) }),
            _ => ("recvfrom", unsafe { recvfrom(slot.fd, at, size, flags, &mut from, &mut from_size) }),
        };
        self.note(slot, &format!("{call} {size} with {flags:#x}"), result);
        if result > 0 {
            write!(self.log, " {:?}", &bytes[..size.min(result as usize)]).unwrap();
            if call == "recvfrom" {
                self.note_address(&from, from_size);
            }
        }
    }

    fn set_option(&mut self, slot: Slot, (name, level, number, size): SocketOption, value: [i32; 2]) {
        let result = setsockopt(slot.fd, level, number, &value, size);
        self.note(slot, &format!("set {name} to {value:?}"), result as isize);
    }

    fn get_option(&mut self, slot: Slot, (name, level, number, mut size): SocketOption) {
        let mut value = [0; 2];
        self.note(slot, &format!("get {name}"), getsockopt(slot.fd, level, number, &mut value, &mut size) as isize);
        write!(self.log, " {value:?}").unwrap();
    }

    fn ask(&mut self, slot: Slot) {
        let (mut address, mut size) = (Storage([0; 128]), 128);
        match self.below(4) {
            0 => {
                let result = getpeername(slot.fd, &mut address, &mut size);
                self.note(slot, "getpeername", result as isize);
                if result == 0 {
                    self.note_address(&address, size);
                }
            }
            1 if slot.family != COUNTER => {
                let mut count = 0i32;
                let result = unsafe { ioctl(slot.fd, FIONREAD, &mut count) };
                self.note(slot, "FIONREAD", if result < 0 { -1 } else { count as isize });
            }
            2 => {
                let (option, value) = (self.pick(&SETTABLE), self.pick(&[-2, -1, 0, 1, 1, 255, 256]));
                self.set_option(slot, option, [value, 0]);
                self.get_option(slot, option);
            }
            _ => self.get_option(slot, ERROR),
        }
    }

    fn watch(&mut self, slot: Slot) {
        let wanted = EVENTS.into_iter().filter(|_| self.below(2) == 0).sum::<u32>();
        let (epoll, mode) = self.pick(&[(self.by_level, 0), (self.by_level, ONE_SHOT), (self.by_edge, EDGE)]);
        // Linux gives a writer many edges that tell it nothing.
        let wanted = if mode == EDGE { wanted & !EVENTS[1] } else { wanted };
        let operation = self.pick(&[1, 1, 1, 2, 3]);
        let result = epoll_ctl(epoll, operation, slot.fd, &Event(wanted | mode, slot.number as u64));
        self.note(slot, &format!("epoll_ctl {operation} for {:#x}", wanted | mode), result as isize);
    }

    fn shut_down(&mut self, slot: Slot) {
        // A listener that is shut down may lose its port.
        if self.theme == Theme::Tcp {
            self.slot_mut(slot).place = None;
        }
        let how = self.below(3) as i32;
        self.note(slot, &format!("shutdown {how}"), shutdown(slot.fd, how) as isize);
    }

    fn step(&mut self) {
        if self.slots.len() < 2 || (self.opened < 12 && self.below(8) == 0) {
            return self.open();
        }
        let slot = self.pick(&self.slots.clone());
        let is_server = self.is_stream() && slot.place.is_some();
        match self.below(24) {
            0..16 if is_server => self.accept(slot),
            0..7 => self.send(slot),
            7..14 => self.receive(slot),
            14..16 if slot.may_connect => self.connect(slot),
            14..18 => self.ask(slot),
            18..20 => self.watch(slot),
            20 | 21 => self.shut_down(slot),
            22 if slot.place.is_none() && self.opened < 12 => {
                self.note(slot, "dup", 0);
                self.add(dup(slot.fd), slot.family);
            }
            // Another UDP socket may still be connected to its port.
            _ if self.theme == Theme::Udp => self.send(slot),
            _ => {
                self.slots.retain(|each| each.number != slot.number);
                self.note(slot, "close", close(slot.fd) as isize);
            }
        }
    }

    fn note_readiness(&mut self) {
        // It also wakes both sides at each `shutdown`, though nothing may have changed for them.
        let was_shutdown = self.log.rsplit('\n').next().unwrap().contains("shutdown");
        let wanted = EVENTS.iter().sum::<u32>() as i16;
        let mut requests: Vec<_> = self.slots.iter().map(|slot| PollRequest(slot.fd, wanted, 0)).collect();
        unsafe { poll(requests.as_mut_ptr(), requests.len() as _, 0) };
        self.log += "\npoll";
        for (slot, request) in self.slots.iter().zip(requests) {
            write!(self.log, " {}={:x}", slot.number, request.2).unwrap();
        }
        for (name, epoll) in [("levels", self.by_level), ("edges", self.by_edge)] {
            let mut events = [Event(0, 0); 64];
            let count = epoll_wait(epoll, &mut events, 64, 0) as usize;
            if was_shutdown && epoll == self.by_edge {
                continue;
            }
            events[..count].sort_by_key(|event| event.1);
            write!(self.log, "\n{name}").unwrap();
            for &Event(flags, number) in &events[..count] {
                write!(self.log, " {number}={flags:x}").unwrap();
            }
        }
    }
}

fn run(seed: u64, pause: Duration, has_ipv6: bool) {
    let themes = [Theme::Pipes, Theme::UnixStreams, Theme::UnixDatagrams, Theme::Udp, Theme::Tcp, Theme::Tcp];
    let networks = [Network::Ipv4, Network::Ipv6, Network::Mixed];
    let mut sequence = Sequence {
        seed,
        random: seed,
        theme: themes[seed as usize % 6],
        network: networks[if has_ipv6 { seed as usize / 6 % 3 } else { 0 }],
        pause,
        slots: Vec::new(),
        opened: 0,
        ports: Vec::new(),
        by_level: epoll_create1(0),
        by_edge: epoll_create1(0),
        log: String::new(),
    };
    for _ in 0..60 {
        sequence.step();
        std::thread::sleep(pause);
        sequence.note_readiness();
    }
    println!("sequence {seed}, {:?}, {:?}{}\n", sequence.theme, sequence.network, sequence.log);
    for fd in sequence.slots.iter().map(|slot| slot.fd).chain([sequence.by_level, sequence.by_edge]) {
        close(fd);
    }
}

fn main() {
    let numbers: Vec<u64> = std::env::args().skip(1).map(|word| word.parse().unwrap()).collect();
    let [first, count, pause, has_ipv6] = numbers[..] else { panic!("four numbers are needed") };
    for seed in first..first + count {
        run(seed, Duration::from_millis(pause), has_ipv6 != 0);
    }
}
