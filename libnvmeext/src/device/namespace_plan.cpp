#include <numeric>

#include <nvmeext/device/management.hpp>

#include "base/range.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "device/explain.hpp"
#include "device/nsid.hpp"
#include "device/probe.hpp"
#include "spec/metadata.hpp"

namespace nvmeext {
namespace {

std::uint8_t flbas_for(std::size_t index, bool interleaved) {
  return static_cast<std::uint8_t>((index & 0x0fU) | (index & 0x30U) << 1U | (interleaved ? 0x10U : 0));
}

std::size_t index_in(std::uint8_t flbas) { return bits(flbas, 3, 0) | bits(flbas, 6, 5) << 4U; }

std::string guard_in_words(std::uint32_t elbaf) {
  const std::uint32_t sts = bits(elbaf, 6, 0);
  return fmt::format(" ({}-bit guard{})", guard_bits(elbaf),
                     sts == 0 ? "" : fmt::format(", {}-bit storage tag", sts));
}

std::uint8_t choose_flbas(const Controller& controller, Bytes common_page,
                          const std::vector<LbaFormat>& formats, const NamespaceRequest& request) {
  if (!request.block_size && !request.metadata_size) {
    const auto active = active_namespaces(controller);
    if (const auto page =
            active.empty() ? std::nullopt : optional_page(controller, Cns::active_namespace, active[0])) {
      const IdentifyNamespace first = parse_identify_namespace(*page);
      if (first.format().metadata_size == 0 && first.format_index < formats.size()) {
        return flbas_for(first.format_index, false);
      }
    }
  }
  // A drive without this page has the 16-bit guard alone.
  const auto extended = request.elbaf ? probe(controller, Cns::nvm_namespace, broadcast_nsid) : std::nullopt;
  const auto elbafs =
      parse_identify_nvm_namespace(extended.value_or(std::vector<std::uint8_t>(identify_page_bytes))).elbaf;
  std::optional<std::size_t> best;
  std::vector<std::string> offered;
  for (std::size_t i = 0; i < formats.size(); ++i) {
    const LbaFormat& format = formats[i];
    if (format.block_size == 0) {
      continue;
    }
    offered.push_back(fmt::format("{} + {}", format.block_size, format.metadata_size) +
                      (request.elbaf && format.metadata_size != 0 ? guard_in_words(elbafs[i]) : ""));
    if (format.block_size == request.block_size.value_or(format.block_size) &&
        format.metadata_size == request.metadata_size.value_or(0) &&
        (!request.elbaf || same_protection(*request.elbaf, elbafs[i])) &&
        (!best || format.rp < formats[*best].rp)) {
      best = i;
    }
  }
  if (!best) {
    fail(ErrorKind::unsupported, "{} has no format with {}blocks and {} bytes of metadata{}; it has {}",
         controller.name(), request.block_size ? fmt::format("{}-byte ", *request.block_size) : "",
         request.metadata_size.value_or(0), request.elbaf ? guard_in_words(*request.elbaf) : "",
         join(offered, ", "));
  }
  // MC bit 1: metadata can go in a buffer of its own, which is what Linux's block layer can use.
  return flbas_for(*best, formats[*best].metadata_size != 0 && !bit(common_page[27], 1));
}

/// A size in blocks that suits both the size granularity and the capacity granularity.
std::uint64_t granularity_blocks(const Controller& controller, std::size_t format_index,
                                 std::uint64_t block_size) {
  const auto list = probe(controller, Cns::namespace_granularity_list);
  // With bit 0 set there is a descriptor for each format; otherwise the first serves all.
  const std::size_t index = list && bit((*list)[0], 0) ? format_index : 0;
  std::uint64_t blocks = 1;
  for (std::size_t field = 0; list && index <= (*list)[4] && field < 2; ++field) {
    const auto bytes = load_le<std::uint64_t>(*list, 32 + 16 * index + 8 * field);
    const std::uint64_t step = bytes == 0 ? 1 : bytes / std::gcd(bytes, block_size);
    if (__builtin_mul_overflow(blocks / std::gcd(blocks, step), step, &blocks) ||
        blocks > INT64_MAX / block_size) {
      fail(ErrorKind::io, "{} reports a namespace granularity of {} bytes, which cannot be right",
           controller.name(), bytes);
    }
  }
  return blocks;
}

/// UNVMCAP; no limit where the drive reports none.
std::uint64_t free_bytes(const Controller& controller) {
  const auto page = controller.identify(Cns::controller);
  const bool reported = !is_zero(Bytes(page).subspan(280, 16)) && is_zero(Bytes(page).subspan(304, 8));
  return reported ? load_le<std::uint64_t>(page, 296) : UINT64_MAX;
}

/// Sets NSZE and NCAP. Sizes in bytes are rounded up to `step` blocks.
void set_sizes(NamespaceFields& fields, const NamespaceRequest& request, std::uint64_t block_size,
               std::uint64_t step) {
  const auto blocks = [&](std::uint64_t size_bytes) {
    return round_up(divide_up(size_bytes, block_size), step);
  };
  fields.nsze = request.nsze ? *request.nsze : blocks(*request.size_bytes);
  fields.ncap = request.ncap.value_or(fields.nsze);
  if (request.capacity_bytes) {
    // Rounding alone never takes the capacity past the size.
    fields.ncap = std::max(divide_up(*request.capacity_bytes, block_size),
                           std::min(blocks(*request.capacity_bytes), fields.nsze));
  }
  if (fields.nsze > INT64_MAX / block_size || fields.ncap > fields.nsze) {
    fail(
        ErrorKind::usage,
        "NSZE {} and NCAP {} are not valid: the size must be below 8 EiB, and the capacity must not exceed the size",
        fields.nsze, fields.ncap);
  }
}

}  // namespace

NamespacePlan plan_namespace(const Controller& controller, const NamespaceRequest& request) {
  if (request.size_bytes.has_value() == request.nsze.has_value() || request.size_bytes == 0 ||
      request.nsze == 0) {
    fail(ErrorKind::usage, "a new namespace needs one size above 0: either in bytes or in blocks (NSZE)");
  }
  if (request.capacity_bytes && request.ncap) {
    fail(ErrorKind::usage, "a new namespace has one capacity: either in bytes or in blocks (NCAP)");
  }
  if (request.flbas && (request.block_size || request.metadata_size)) {
    fail(ErrorKind::usage, "FLBAS and a block or metadata size both choose the format; give one of them");
  }
  const auto common_page =
      explaining(bit(controller.identity().oacs, 3), "Namespace Management (OACS bit 3)", [&] {
        auto page = controller.try_identify(Cns::active_namespace, broadcast_nsid);
        if (!page) {
          fail(ErrorKind::unsupported, "{} does not list the formats for a new namespace", controller.name());
        }
        (*page)[26] = 0;
        return *page;
      });
  const std::vector<LbaFormat> formats = parse_identify_namespace(common_page).formats;
  const std::uint8_t flbas =
      request.flbas ? *request.flbas : choose_flbas(controller, common_page, formats, request);
  if (index_in(flbas) >= formats.size() || formats[index_in(flbas)].block_size == 0) {
    fail(ErrorKind::usage, "FLBAS {:#x} selects format {}, which {} does not offer", flbas, index_in(flbas),
         controller.name());
  }
  const LbaFormat format = formats[index_in(flbas)];
  NamespaceFields fields{0,
                         0,
                         flbas,
                         request.dps.value_or(0),
                         request.nmic,
                         request.anagrpid,
                         request.nvmsetid,
                         request.endgid,
                         request.lbstm};
  // A drive may demand that every bit of a storage tag is checked, and a mask of 0 checks none.
  if (const std::uint32_t sts = bits(request.elbaf.value_or(0), 6, 0); sts != 0 && fields.lbstm == 0) {
    fields.lbstm = UINT64_MAX >> (64 - std::min(sts, 64U));
  }
  const std::uint64_t room_bytes = free_bytes(controller);
  const bool rounds = request.size_bytes || request.capacity_bytes;
  // The granularity is advice, and a drive's whole capacity need not be a multiple of it.
  for (const std::uint64_t step :
       {rounds ? granularity_blocks(controller, index_in(flbas), format.block_size) : 1, std::uint64_t{1}}) {
    set_sizes(fields, request, format.block_size, step);
    if (fields.ncap * format.block_size <= room_bytes) {
      return {fields, format};
    }
  }
  const std::uint64_t needed_bytes = fields.ncap * format.block_size;
  fail(ErrorKind::refused, "the namespace needs {} bytes ({}), but {} has only {} bytes ({}) free",
       needed_bytes, format_size(needed_bytes), controller.name(), room_bytes, format_size(room_bytes));
}

}  // namespace nvmeext
