//! Subinterfaces on a kernel that has no VLAN devices.
//!
//! A macvlan in source mode, with no sources, sends through its parent, follows its carrier, and receives nothing by
//! itself. Three BPF filters do the rest. The first marks what the macvlan sends, and the second gives marked frames
//! their tag as they leave the parent, so that a capture on the subinterface shows none. The third takes the tag off
//! what the parent receives, and hands that to the macvlan.

use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};

use netlink_packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_REPLACE};
use netlink_packet_route::{
    link::{InfoData, InfoKind, InfoMacVlan, MacVlanMode},
    tc::{TcAttribute, TcHandle},
};
use nix::errno::Errno;

use super::{
    Hook, Netlink, Request, Subinterface, nla,
    tc::{TCA_OPTIONS, filter_message},
};
use crate::{Context, Result};

/// A VLAN's filters have this priority plus its number, which leaves the first ones to the node's user.
const BASE_PRIORITY: u16 = 0x1000;
/// A frame's `tc_index` is this plus its VLAN, between the first filter and the second.
const MARK: i32 = 0xe000;

// Offsets in `struct __sk_buff`.
const VLAN_PRESENT: i16 = 20;
const VLAN_TCI: i16 = 24;
const TC_INDEX: i16 = 44;

// The numbers of the kernel's helper functions.
const VLAN_PUSH: i32 = 18;
const VLAN_POP: i32 = 19;
const REDIRECT: i32 = 23;

/// The verdict that leaves a frame to the next filter.
const CONTINUE: i32 = -1;
/// Register 1 has the frame at the start, and a call's first argument. Register 0 has the verdict.
const FRAME: u8 = 1;

/// The kernel's `struct bpf_insn`.
#[repr(C)]
#[derive(Clone, Copy)]
struct Instruction {
    code: u8,
    registers: u8,
    offset: i16,
    value: i32,
}

fn instruction(code: u8, [to, from]: [u8; 2], offset: i16, value: i32) -> Instruction {
    let registers = if cfg!(target_endian = "little") { from << 4 | to } else { to << 4 | from };
    Instruction { code, registers, offset, value }
}

fn set(register: u8, value: i32) -> Instruction {
    instruction(0xb7, [register, 0], 0, value)
}

fn load(register: u8, field: i16) -> Instruction {
    instruction(0x61, [register, FRAME], field, 0)
}

fn store(field: i16, register: u8) -> Instruction {
    instruction(0x63, [FRAME, register], field, 0)
}

fn mask(register: u8, bits: i32) -> Instruction {
    instruction(0x57, [register, 0], 0, bits)
}

fn call(helper: i32) -> Instruction {
    instruction(0x85, [0, 0], 0, helper)
}

fn exit() -> Instruction {
    instruction(0x95, [0, 0], 0, 0)
}

/// Leaves the frame to the next filter, unless `register` has `value`.
fn require(register: u8, value: i32) -> Vec<Instruction> {
    vec![instruction(0x15, [register, 0], 2, value), set(0, CONTINUE), exit()]
}

fn marking(vlan: i32) -> Vec<Instruction> {
    vec![set(2, MARK + vlan), store(TC_INDEX, 2), set(0, CONTINUE), exit()]
}

fn tagging(vlan: i32) -> Vec<Instruction> {
    let protocol = (libc::ETH_P_8021Q as u16).to_be().into();
    let tag = vec![set(2, 0), store(TC_INDEX, 2), set(2, protocol), set(3, vlan), call(VLAN_PUSH)];
    [vec![load(2, TC_INDEX)], require(2, MARK + vlan), tag, vec![set(0, CONTINUE), exit()]].concat()
}

fn untagging(vlan: i32, index: u32) -> Vec<Instruction> {
    const AS_RECEIVED: i32 = 1;
    [
        vec![load(2, VLAN_PRESENT)],
        require(2, 1),
        vec![load(2, VLAN_TCI), mask(2, 0x0fff)],
        require(2, vlan),
        vec![
            call(VLAN_POP),
            set(1, index.cast_signed()),
            set(2, AS_RECEIVED),
            call(REDIRECT),
            exit(),
        ],
    ]
    .concat()
}

fn load_program(program: &[Instruction]) -> Result<OwnedFd> {
    const BPF_PROG_LOAD: libc::c_int = 5;
    const BPF_PROG_TYPE_SCHED_CLS: u32 = 3;

    /// The first fields of `union bpf_attr` for this command.
    #[repr(C)]
    struct Load {
        kind: u32,
        count: u32,
        instructions: u64,
        license: u64,
    }

    let request = Load {
        kind: BPF_PROG_TYPE_SCHED_CLS,
        count: program.len() as u32,
        instructions: program.as_ptr() as u64,
        license: c"".as_ptr() as u64,
    };
    // SAFETY: the kernel only reads the request, the instructions and the string, all of which outlive the call.
    let fd = unsafe { libc::syscall(libc::SYS_bpf, BPF_PROG_LOAD, &request, size_of::<Load>()) };
    let fd = Errno::result(fd).doing("load the BPF filter that stands in for the 8021q module")?;
    // SAFETY: the call has just made this descriptor, and nothing else owns it.
    Ok(unsafe { OwnedFd::from_raw_fd(fd as i32) })
}

impl Netlink {
    pub(super) fn add_tagging_macvlan(&mut self, device: Subinterface) -> Result<()> {
        let Subinterface { index, parent, vlan, .. } = device;
        let mode = InfoData::MacVlan(vec![InfoMacVlan::Mode(MacVlanMode::Source)]);
        self.add_stacked(device, InfoKind::MacVlan, mode)?;
        self.set_program(index, Hook::Egress, vlan, &marking(vlan.into()))?;
        self.set_program(parent, Hook::Egress, vlan, &tagging(vlan.into()))?;
        self.set_program(parent, Hook::Ingress, vlan, &untagging(vlan.into(), index))
    }

    fn set_program(
        &mut self,
        index: u32,
        hook: Hook,
        vlan: u16,
        program: &[Instruction],
    ) -> Result<()> {
        const DOING: &str = "add a filter for VLAN tags";
        const TCA_BPF_FD: u16 = 6;
        const TCA_BPF_FLAGS: u16 = 8;
        const GIVES_VERDICT: u32 = 1;
        if !self.add_clsact(index)? {
            return Err(crate::Error::other(
                DOING,
                "the interface has an ingress qdisc in its way",
            ));
        }
        let program = load_program(program)?;
        let options = [
            nla(TCA_BPF_FD, &program.as_raw_fd().to_ne_bytes()),
            nla(TCA_BPF_FLAGS, &GIVES_VERDICT.to_ne_bytes()),
        ];
        let handle = TcHandle { major: 0, minor: 1 };
        let mut filter = filter_message(index, hook, BASE_PRIORITY + vlan, handle, "bpf");
        filter.attributes.push(TcAttribute::Other(DefaultNla::new(TCA_OPTIONS, options.concat())));
        self.request(Request::NewTrafficFilter(filter), NLM_F_CREATE | NLM_F_REPLACE, DOING)
    }

    /// Takes from the device `parent` whatever a subinterface for `vlan` has left there.
    pub fn delete_vlan_filters(&mut self, parent: u32, vlan: u16) -> Result<()> {
        [Hook::Ingress, Hook::Egress].into_iter().try_for_each(|hook| {
            let filter =
                filter_message(parent, hook, BASE_PRIORITY + vlan, TcHandle::UNSPEC, "bpf");
            match self.request(
                Request::DelTrafficFilter(filter),
                0,
                "remove a filter for VLAN tags",
            ) {
                // The parent of a VLAN device has none.
                Err(error) if matches!(error.errno(), Some(Errno::EINVAL | Errno::ENOENT)) => {
                    Ok(())
                }
                other => other,
            }
        })
    }
}
