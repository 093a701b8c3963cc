#include <numeric>

#include <nvmeext/device/management.hpp>

#include "base/range.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "base/zero.hpp"
#include "device/explain.hpp"
#include "device/nsid.hpp"

namespace nvmeext {
namespace {

constexpr auto granularity_list = static_cast<Cns>(0x16);

std::uint8_t flbas_for(std::size_t index, bool interleaved) {
  return static_cast<std::uint8_t>((index & 0x0fU) | (index & 0x30U) << 1U | (interleaved ? 0x10U : 0));
}

std::size_t index_in(std::uint8_t flbas) { return bits(flbas, 3, 0) | bits(flbas, 6, 5) << 4U; }

std::uint8_t choose_flbas(const Controller& controller, Bytes common_page,
                          const std::vector<LbaFormat>& formats, const NamespaceRequest& request) {
  if (!request.block_size && !request.metadata_size) {
    if (const auto active = active_namespaces(controller); !active.empty()) {
      const IdentifyNamespace first = identify_active(controller, active[0]);
      if (first.format().metadata_size == 0 && first.format_index < formats.size()) {
        return flbas_for(first.format_index, false);
      }
    }
  }
  std::optional<std::size_t> best;
  std::vector<std::string> offered;
  for (std::size_t i = 0; i < formats.size(); ++i) {
    const LbaFormat& format = formats[i];
    if (format.block_size == 0) {
      continue;
    }
    offered.push_back(fmt::format("{} + {}", format.block_size, format.metadata_size));
    if (format.block_size == request.block_size.value_or(format.block_size) &&
        format.metadata_size == request.metadata_size.value_or(0) &&
        (!best || format.rp < formats[*best].rp)) {
      best = i;
    }
  }
  if (!best) {
    fail(ErrorKind::unsupported, "{} has no format with {}blocks and {} bytes of metadata; it has {}",
         controller.name(), request.block_size ? fmt::format("{}-byte ", *request.block_size) : "",
         request.metadata_size.value_or(0), join(offered, ", "));
  }
  // MC bit 1: metadata can go in a buffer of its own, which is what Linux's block layer can use.
  return flbas_for(*best, formats[*best].metadata_size != 0 && !bit(common_page[27], 1));
}

/// A size in blocks that suits both the size granularity and the capacity granularity.
std::uint64_t granularity_blocks(const Controller& controller, Bytes controller_page,
                                 std::size_t format_index, std::uint64_t block_size) {
  const auto list = bit(controller_page[96], 7) ? controller.try_identify(granularity_list) : std::nullopt;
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

void check_room(const Controller& controller, Bytes controller_page, std::uint64_t needed_bytes) {
  const bool reported = !is_zero(controller_page.subspan(280, 16));
  const auto free_bytes = load_le<std::uint64_t>(controller_page, 296);
  if (reported && is_zero(controller_page.subspan(304, 8)) && needed_bytes > free_bytes) {
    fail(ErrorKind::refused, "the namespace needs {} bytes ({}), but {} has only {} bytes ({}) free",
         needed_bytes, format_size(needed_bytes), controller.name(), free_bytes, format_size(free_bytes));
  }
}

}  // namespace

NamespacePlan plan_namespace(const Controller& controller, const NamespaceRequest& request) {
  if (request.size_bytes.has_value() == request.nsze.has_value() || request.size_bytes == 0 ||
      request.nsze == 0) {
    fail(ErrorKind::usage,
         "a new namespace needs one size above 0: in bytes (--size, --like) or in blocks (--nsze)");
  }
  if (request.flbas && (request.block_size || request.metadata_size)) {
    fail(ErrorKind::usage, "--flbas and a block or metadata size both choose the format; give one of them");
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
  const auto controller_page = controller.identify(Cns::controller);
  const std::uint64_t nsze =
      request.nsze
          ? *request.nsze
          : round_up(divide_up(*request.size_bytes, format.block_size),
                     granularity_blocks(controller, controller_page, index_in(flbas), format.block_size));
  const std::uint64_t ncap = request.ncap.value_or(nsze);
  if (nsze > INT64_MAX / format.block_size || ncap > nsze) {
    fail(ErrorKind::usage,
         "NSZE {} and NCAP {} will not do: the size must be below 8 EiB, and the capacity within it", nsze,
         ncap);
  }
  check_room(controller, controller_page, ncap * format.block_size);
  return {{nsze, ncap, flbas, request.dps.value_or(0), request.nmic}, format};
}

}  // namespace nvmeext
