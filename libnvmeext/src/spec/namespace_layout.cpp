// A namespace's pages: CNS 00h, 11h and 05h (NVM Command Set), and 08h (Base Specification).
#include "spec/layout.hpp"

namespace nvmeext::layout {
namespace {

constexpr BitField nsfeat[] = {
    {0, 0, "THINP", "Thin provisioning"},
    {1, 1, "NSABP", "Atomic units of its own"},
    {2, 2, "DAE", "Error on reading deallocated blocks can be enabled"},
    {3, 3, "UIDREUSE", "NGUID and EUI64 are never reused"},
    {5, 4, "OPTPERF", "Optimal write and deallocate sizes",
     "not given|in NPWG to NOWS|with NPDGL|with NPDG and NPDGL"},
    {6, 6, "MAM", "Multiple atomicity mode"},
    {7, 7, "OPTRPERF", "Optimal read sizes"},
};

constexpr BitField flbas[] = {
    {3, 0, "FIDXL", "Format index, lower bits"},
    {4, 4, "MTELBA", "Metadata", "in a separate buffer|interleaved with the data"},
    {6, 5, "FIDXU", "Format index, upper bits"},
};

constexpr BitField mc[] = {
    {0, 0, "MTELBAS", "Interleaved with the data"},
    {1, 1, "MTSBS", "In a separate buffer"},
};

constexpr BitField dpc[] = {
    {0, 0, "PIT1S", "Protection type 1"},
    {1, 1, "PIT2S", "Protection type 2"},
    {2, 2, "PIT3S", "Protection type 3"},
    {3, 3, "PIIFB", "In the first bytes of metadata"},
    {4, 4, "PIILB", "In the last bytes of metadata"},
};

constexpr BitField dps[] = {
    {2, 0, "PIT", "Protection", "off|type 1|type 2|type 3"},
    {3, 3, "PIP", "Position in the metadata", "last|first"},
};

constexpr BitField nmic[] = {
    {0, 0, "SHRNS", "Can be attached to several controllers"},
    {1, 1, "DISNS", "Dispersed"},
};

constexpr BitField rescap[] = {
    {0, 0, "PTPLS", "Persist through power loss"},
    {1, 1, "WES", "Write exclusive"},
    {2, 2, "EAS", "Exclusive access"},
    {3, 3, "WEROS", "Write exclusive, registrants only"},
    {4, 4, "EAROS", "Exclusive access, registrants only"},
    {5, 5, "WEARS", "Write exclusive, all registrants"},
    {6, 6, "EAARS", "Exclusive access, all registrants"},
    {7, 7, "IEKS", "Ignore Existing Key as in NVMe 1.3"},
};

constexpr BitField fpi[] = {
    {6, 0, "RFNVM", "Percent left to format"},
    {7, 7, "FPIS", "Reported"},
};

constexpr BitField dlfeat[] = {
    {2, 0, "DRB", "Deallocated blocks read as", "not reported|zeros (00h)|ones (FFh)"},
    {3, 3, "WZDS", "Write Zeroes can deallocate"},
    {4, 4, "GDS", "Guard of deallocated blocks", "all ones|the CRC of the data"},
};

constexpr BitField nsattr[] = {
    {0, 0, "CWP", "Write-protected"},
};

constexpr BitField kpios[] = {
    {0, 0, "KPIOENS", "Enabled"},
    {1, 1, "KPIOSNS", "Supported"},
};

constexpr BitField rp[] = {
    {1, 0, "RP", "Performance", "best|better|good|degraded"},
};

constexpr BitField pic[] = {
    {0, 0, "16BPISTS", "Storage tags with 16-bit guards"},
    {1, 1, "16BPISTM", "Their mask must be all ones"},
    {2, 2, "STCRS", "Storage tag check on reads"},
    {3, 3, "QPIFS", "Qualified protection formats"},
};

constexpr BitField pif[] = {
    {1, 0, "PIF", "Guard", "16 bits|32 bits|64 bits|see QPIF"},
};

constexpr BitField qpif[] = {
    {3, 0, "QPIF", "Guard", "16 bits|32 bits|64 bits"},
};

constexpr BitField independent_nsfeat[] = {
    {3, 3, "UIDREUSE", "NGUID and EUI64 are never reused"},
    {4, 4, "RMEDIA", "Rotational media"},
    {5, 5, "VWCNP", "No volatile write cache"},
};

constexpr BitField nstat[] = {
    {0, 0, "NRDY", "Ready"},
    {2, 1, "IOI", "I/O impacted", "not reported|reserved|no|yes"},
};

constexpr Field name_space_fields[] = {
    number("nsze", 0, 8, "Namespace Size", Unit::blocks),
    number("ncap", 8, 8, "Namespace Capacity", Unit::blocks),
    number("nuse", 16, 8, "Namespace Utilization", Unit::blocks),
    flags("nsfeat", 24, 1, "Namespace Features", nsfeat),
    number("nlbaf", 25, 1, "Number of LBA Formats", Unit::zero_based),
    flags("flbas", 26, 1, "Formatted LBA Size", flbas),
    flags("mc", 27, 1, "Metadata Capabilities", mc),
    flags("dpc", 28, 1, "Data Protection Capabilities", dpc),
    flags("dps", 29, 1, "Data Protection Settings", dps),
    flags("nmic", 30, 1, "Multi-path I/O and Sharing", nmic),
    flags("rescap", 31, 1, "Reservation Capabilities", rescap),
    flags("fpi", 32, 1, "Format Progress Indicator", fpi),
    flags("dlfeat", 33, 1, "Deallocate Logical Block Features", dlfeat),
    number("nawun", 34, 2, "Atomic Write Unit Normal"),
    number("nawupf", 36, 2, "Atomic Write Unit Power Fail"),
    number("nacwu", 38, 2, "Atomic Compare and Write Unit"),
    number("nabsn", 40, 2, "Atomic Boundary Size Normal"),
    number("nabo", 42, 2, "Atomic Boundary Offset"),
    number("nabspf", 44, 2, "Atomic Boundary Size Power Fail"),
    number("noiob", 46, 2, "Optimal I/O Boundary", Unit::blocks),
    number("nvmcap", 48, 16, "NVM Capacity", Unit::bytes),
    number("npwg", 64, 2, "Preferred Write Granularity", Unit::zero_based_blocks),
    number("npwa", 66, 2, "Preferred Write Alignment", Unit::zero_based_blocks),
    number("npdg", 68, 2, "Preferred Deallocate Granularity", Unit::zero_based_blocks),
    number("npda", 70, 2, "Preferred Deallocate Alignment", Unit::zero_based_blocks),
    number("nows", 72, 2, "Optimal Write Size", Unit::zero_based_blocks),
    number("mssrl", 74, 2, "Maximum Single Source Range Length", Unit::blocks),
    number("mcl", 76, 4, "Maximum Copy Length", Unit::blocks),
    number("msrc", 80, 1, "Maximum Source Range Count", Unit::zero_based),
    flags("kpios", 81, 1, "Key Per I/O Status", kpios),
    number("nulbaf", 82, 1, "Number of Unique Attribute LBA Formats"),
    number("kpiodaag", 84, 4, "Key Per I/O Alignment and Granularity"),
    number("anagrpid", 92, 4, "ANA Group Identifier"),
    flags("nsattr", 99, 1, "Namespace Attributes", nsattr),
    number("nvmsetid", 100, 2, "NVM Set Identifier"),
    number("endgid", 102, 2, "Endurance Group Identifier"),
    {"nguid", 104, 16, "Namespace Globally Unique Identifier", FieldKind::octets},
    {"eui64", 120, 8, "IEEE Extended Unique Identifier", FieldKind::octets},
};

constexpr Field lba_format_fields[] = {
    number("ms", 0, 2, "Metadata Size", Unit::bytes),
    number("ds", 2, 1, "LBA Data Size", Unit::bytes_log2),
    part("rp", 0, 25, 24, "Relative Performance", rp),
};

constexpr Field nvm_namespace_fields[] = {
    flags("lbstm", 0, 8, "Logical Block Storage Tag Mask"),
    flags("pic", 8, 1, "Protection Information Capabilities", pic),
    flags("pifa", 9, 1, "Protection Information Format Attribute"),
    number("npdgl", 268, 4, "Preferred Deallocate Granularity Large", Unit::blocks),
    number("nprg", 272, 4, "Preferred Read Granularity", Unit::zero_based_blocks),
    number("npra", 276, 4, "Preferred Read Alignment", Unit::zero_based_blocks),
    number("nors", 280, 4, "Optimal Read Size", Unit::zero_based_blocks),
    number("npdal", 284, 4, "Preferred Deallocate Alignment Large", Unit::blocks),
    number("lbapss", 288, 4, "LBA Format Placement Shard Size", Unit::blocks),
    number("tlbaag", 292, 4, "Tracked LBA Allocation Granularity", Unit::blocks),
};

constexpr Field extended_lba_format_fields[] = {
    part("sts", 0, 6, 0, "Storage Tag Size, in bits"),
    part("pif", 0, 8, 7, "Protection Information Format", pif),
    part("qpif", 0, 12, 9, "Qualified Protection Information Format", qpif),
};

constexpr Field independent_namespace_fields[] = {
    flags("nsfeat", 0, 1, "Common Namespace Features", independent_nsfeat),
    flags("nmic", 1, 1, "Multi-path I/O and Sharing", nmic),
    flags("rescap", 2, 1, "Reservation Capabilities", rescap),
    flags("fpi", 3, 1, "Format Progress Indicator", fpi),
    number("anagrpid", 4, 4, "ANA Group Identifier"),
    flags("nsattr", 8, 1, "Namespace Attributes", nsattr),
    number("nvmsetid", 10, 2, "NVM Set Identifier"),
    number("endgid", 12, 2, "Endurance Group Identifier"),
    flags("nstat", 14, 1, "Namespace Status", nstat),
    flags("kpios", 15, 1, "Key Per I/O Status", kpios),
    number("maxkt", 16, 2, "Maximum Key Tag"),
    number("rgrpid", 20, 4, "Reachability Group Identifier"),
};

}  // namespace

Table name_space() { return name_space_fields; }
Table lba_format() { return lba_format_fields; }
Table nvm_namespace() { return nvm_namespace_fields; }
Table extended_lba_format() { return extended_lba_format_fields; }
Table independent_namespace() { return independent_namespace_fields; }

}  // namespace nvmeext::layout
