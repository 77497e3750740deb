// A queue of trace entries for each core. An entry stays until it is committed, so that a pass can
// be repeated and a refuted entry repaired. The host keeps its own tail and learns each head from
// the notices; a packet whose pointer disagrees, or that does not fit, is an error.
module ws_ingress #(
    parameter int CORES = 64,
    parameter int QUEUE_BITS = 6
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::core_t sweep_i,

    input logic open_i,
    input logic push_i,
    input ws_pkg::packet_e kind_i,
    input ws_pkg::core_t fill_core_i,
    input ws_pkg::pointer_t pointer_i,
    input ws_pkg::entry_t entry_i,
    output ws_pkg::error_e error_o,

    output logic [CORES-1:0] stocked_o,  // it has an entry that needs no repair
    input logic read_i,
    input ws_pkg::core_t read_core_i,
    output ws_pkg::entry_t entry_o,

    input ws_pkg::core_t core_i,
    output ws_pkg::pointer_t head_o,
    input logic pop_i,
    input logic freeze_i  // until the host has repaired the head
);
  localparam int CORE_BITS = $clog2(CORES);

  logic [ws_pkg::POINTER_BITS-1:0] heads[CORES];
  logic [ws_pkg::POINTER_BITS-1:0] tails[CORES];
  logic [CORES-1:0] filled_q, frozen_q;
  logic [CORE_BITS-1:0] fill_core, read_core, core;
  ws_pkg::pointer_t place, used;
  logic repairs_q, repairs, patches, writes;

  assign fill_core = CORE_BITS'(clear_i ? sweep_i : fill_core_i);
  assign core = CORE_BITS'(clear_i ? sweep_i : core_i);
  assign read_core = CORE_BITS'(read_core_i);
  assign head_o = heads[core];
  assign stocked_o = filled_q & ~frozen_q;
  assign patches = kind_i == ws_pkg::PACKET_PATCH;
  assign repairs = open_i ? patches || kind_i == ws_pkg::PACKET_REPLACE : repairs_q;

  always_comb begin
    error_o = ws_pkg::ERROR_NONE;
    {place, used} = '0;
    if (open_i || push_i) begin
      place = repairs ? heads[fill_core] : tails[fill_core];
      used  = place - heads[fill_core];
      if (open_i && repairs && !frozen_q[fill_core]) error_o = ws_pkg::ERROR_UNTIMELY;
      else if (open_i && pointer_i != place) error_o = ws_pkg::ERROR_POINTER;
      else if (push_i && used >> QUEUE_BITS != 0) error_o = ws_pkg::ERROR_OVERRUN;
    end
  end

  assign writes = push_i && error_o == ws_pkg::ERROR_NONE;

  always_ff @(posedge clk_i) begin
    if (clear_i || pop_i) heads[core] <= clear_i ? '0 : head_o + 1'b1;
    if (clear_i || (writes && !patches)) tails[fill_core] <= clear_i ? '0 : place + 1'b1;
    if (clear_i) begin
      filled_q <= '0;
      frozen_q <= '0;
    end else begin
      if (open_i || push_i) repairs_q <= open_i && repairs;
      if (pop_i) begin
        assert (stocked_o[core]);
        filled_q[core] <= head_o + 1'b1 != tails[core];
      end
      if (freeze_i) frozen_q[core] <= 1'b1;
      if (writes) filled_q[fill_core] <= 1'b1;
      if (writes && repairs) frozen_q[fill_core] <= 1'b0;
    end
  end

  ws_ram #(
      .WIDTH(ws_pkg::BEAT_BITS),
      .ADDRESS_BITS(CORE_BITS + QUEUE_BITS)
  ) entries (
      .clk_i,
      .write_i(writes),
      .write_address_i({fill_core, place[QUEUE_BITS-1:0]}),
      .write_data_i(entry_i),
      .read_i,
      .read_address_i({read_core, heads[read_core][QUEUE_BITS-1:0]}),
      .read_data_o(entry_o)
  );

  logic unused;
  assign unused = ^{sweep_i, fill_core_i, read_core_i, core_i};
endmodule
