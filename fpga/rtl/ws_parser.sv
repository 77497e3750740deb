// Takes the host's stream apart: a header beat, then its entries. TLAST ends a batch of whole
// packets. After an error it swallows the stream, so that the host is never left blocked.
module ws_parser #(
    parameter int LINE_BITS = 6
) (
    input logic clk_i,
    input logic clear_i,
    input logic failed_i,
    input logic [8:0] cores_i,
    input logic running_i,

    input logic tvalid_i,
    output logic tready_o,
    input logic [ws_pkg::BEAT_BITS-1:0] tdata_i,
    input logic tlast_i,

    // The beat at hand, and the header that it is or is under.
    output ws_pkg::entry_t entry_o,
    output ws_pkg::packet_e kind_o,
    output ws_pkg::core_t core_o,
    output ws_pkg::pointer_t pointer_o,

    output logic open_o,  // a header for a core's queue
    output logic push_o,
    output logic run_o,
    output logic warm_o,
    input logic caches_ready_i,
    input logic caches_idle_i,
    output ws_pkg::error_e error_o
);
  logic valid_q, last_q, taken;
  logic [15:0] left_q;
  ws_pkg::packet_t packet_q, packet;
  ws_pkg::op_t op;
  ws_pkg::access_t access;
  logic is_header, is_run, is_warm, interrupts, bad_header, bad_entry;
  logic [LINE_BITS:0] last_byte;

  assign op = entry_o.op;
  assign access = entry_o.access;
  assign is_header = left_q == 0;
  assign packet = is_header ? op : packet_q;
  assign kind_o = packet.kind;
  assign core_o = packet.core;
  assign pointer_o = packet.pointer[ws_pkg::POINTER_BITS-1:0];
  assign is_run = packet.kind == ws_pkg::PACKET_RUN;
  assign is_warm = packet.kind == ws_pkg::PACKET_WARM;

  always_comb begin
    error_o = ws_pkg::ERROR_NONE;
    {interrupts, bad_header, bad_entry, last_byte} = '0;
    if (valid_q && is_header) begin
      interrupts = running_i && (is_run || is_warm || packet.kind == ws_pkg::PACKET_START);
      bad_header = packet.magic != ws_pkg::MAGIC || packet.kind > ws_pkg::PACKET_RUN ||
          9'(packet.core) >= cores_i || packet.pointer >> ws_pkg::POINTER_BITS != 0 ||
          is_run != (packet.count == 0) ||
          (packet.kind == ws_pkg::PACKET_PATCH && packet.count != 1);
      if (bad_header) error_o = ws_pkg::ERROR_HEADER;
      else if (last_q && !is_run) error_o = ws_pkg::ERROR_TRUNCATED;
      else if (interrupts) error_o = ws_pkg::ERROR_UNTIMELY;
    end else if (valid_q) begin
      last_byte = {1'b0, access.address[LINE_BITS-1:0]} + (LINE_BITS + 1)'(access.size);
      bad_entry =
          is_warm ? 9'(entry_o.first[7:0]) >= cores_i || entry_o.first[9:8] > ws_pkg::USE_STORE
          : op.kind > ws_pkg::OP_RETURN || access.unused != 0 || last_byte[LINE_BITS];
      if (last_q && left_q != 1) error_o = ws_pkg::ERROR_TRUNCATED;
      else if (bad_entry) error_o = ws_pkg::ERROR_ENTRY;
    end
  end

  logic sound;
  assign sound = valid_q && !failed_i && error_o == ws_pkg::ERROR_NONE;
  assign taken = !sound || (is_run ? caches_idle_i : is_header || !is_warm || caches_ready_i);
  assign tready_o = taken && !clear_i;
  assign open_o = sound && is_header && !is_run && !is_warm;
  assign push_o = sound && !is_header && !is_warm;
  assign run_o = sound && is_run && taken;
  assign warm_o = sound && !is_header && is_warm && taken;

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      valid_q <= 1'b0;
      left_q  <= '0;
    end else if (taken) begin
      if (sound) begin
        packet_q <= packet;
        left_q   <= is_header ? packet.count : left_q - 1'b1;
      end
      valid_q <= tvalid_i;
      if (tvalid_i) begin
        entry_o <= tdata_i;
        last_q  <= tlast_i;
      end
    end
  end

  logic unused;
  assign unused = ^{op, access};
endmodule
