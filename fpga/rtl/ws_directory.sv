// Changes the tags for one request: the last level's, the other cores' and the requester's. It
// takes a request in every clock until one needs other cores probed, which costs a clock for each.
//
// The first levels' tags are the exact directory. A line of the last level only has a bit for each
// group of cores that may hold it, which a first level's eviction leaves set.
module ws_directory #(
    parameter int CORES = 64,
    parameter int LINE_WIDTH = 42,
    parameter int GROUPS = 16
) (
    input logic clk_i,
    input logic clear_i,
    input logic [8:0] cores_i,

    output logic ready_o,
    output logic idle_o,
    input logic request_i,
    input ws_pkg::core_t core_i,
    input logic [LINE_WIDTH-1:0] line_i,
    input ws_pkg::use_t use_i,

    // A request looks its line up in all the tags; this is for the data caches' beside that.
    output logic probe_o,
    output ws_pkg::core_t probe_core_o,
    output logic [LINE_WIDTH-1:0] probe_line_o,

    output logic deciding_o,
    input logic code_hit_i,
    output logic code_write_o,
    input logic data_hit_i,
    input ws_pkg::line_t data_state_i,
    output logic data_write_o,
    output ws_pkg::line_t data_state_o,
    input logic llc_hit_i,
    input logic [GROUPS-1:0] llc_groups_i,
    input logic [LINE_WIDTH-1:0] llc_line_i,
    output logic llc_write_o,
    output logic [GROUPS-1:0] llc_groups_o,

    // These go with llc_write_o.
    output logic [LINE_WIDTH-1:0] line_o,
    output logic stores_o,
    output logic exclusive_o,
    output logic [8:0] demoted_o
);
  localparam int CORE_BITS = $clog2(CORES);

  typedef enum logic [1:0] {
    IDLE,
    DECIDE,
    PROBE
  } state_e;

  state_e state_q;
  ws_pkg::core_t core_q, next_core;
  ws_pkg::use_t use_q;
  logic [LINE_WIDTH-1:0] probed_line_q;
  logic [CORES-1:0] present_q, pending_q, holders;
  logic evicts_q, probed_q, looked_q, found_q, more, fetches, served;

  assign idle_o = state_q == IDLE;
  assign deciding_o = state_q == DECIDE;
  assign fetches = use_q == ws_pkg::USE_FETCH;
  assign stores_o = use_q == ws_pkg::USE_STORE;
  assign exclusive_o = stores_o || !found_q;
  assign probe_o = state_q == PROBE;
  assign probe_core_o = more ? next_core : core_q;
  assign probe_line_o = more ? probed_line_q : line_o;

  ws_lowest #(.CORES(CORES)) lowest (
      .cores_i(pending_q),
      .any_o  (more),
      .core_o (next_core)
  );

  always_comb begin
    {code_write_o, data_write_o, llc_write_o, served} = '0;
    ready_o = idle_o;
    holders = '0;
    llc_groups_o = '0;
    data_state_o = data_state_i;
    if (deciding_o) begin
      // Only warming asks for what its first level has.
      served = fetches ? code_hit_i : data_hit_i && !stores_o;
      if (!served && !probed_q && !(fetches && llc_hit_i)) begin
        holders = {(CORES / GROUPS) {llc_groups_i}} & present_q;
        if (llc_hit_i) holders[CORE_BITS'(core_q)] = 1'b0;
      end
      ready_o = holders == 0;
      code_write_o = ready_o && fetches;
      data_write_o = ready_o && !fetches;
      llc_write_o = ready_o && !served;
      if (fetches ? llc_hit_i : !exclusive_o) llc_groups_o = llc_groups_i;
      if (!fetches) llc_groups_o[$clog2(GROUPS)'(core_q)] = 1'b1;
      if (stores_o) data_state_o = ws_pkg::LINE_MODIFIED;
      else if (!served) data_state_o = found_q ? ws_pkg::LINE_SHARED : ws_pkg::LINE_EXCLUSIVE;
    end else if (looked_q && data_hit_i) begin
      data_write_o = 1'b1;
      // Line 0 cannot be told from an empty way in the C model, and so is never known as taken.
      if (evicts_q || (stores_o && line_o == 0)) data_state_o = ws_pkg::LINE_EMPTY;
      else data_state_o = stores_o ? ws_pkg::LINE_TAKEN : ws_pkg::LINE_SHARED;
    end
  end

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      state_q <= IDLE;
      looked_q <= 1'b0;
      pending_q <= '0;
      present_q <= ~({CORES{1'b1}} << cores_i);
    end else if (request_i) begin
      assert (ready_o);
      state_q <= DECIDE;
      core_q <= core_i;
      line_o <= line_i;
      use_q <= use_i;
      probed_q <= 1'b0;
      found_q <= 1'b0;
      demoted_o <= '0;
    end else if (deciding_o) begin
      state_q <= ready_o ? IDLE : PROBE;
      pending_q <= holders;
      evicts_q <= !llc_hit_i;
      probed_line_q <= llc_line_i;
      probed_q <= 1'b1;
    end else if (probe_o) begin
      if (more) pending_q[CORE_BITS'(next_core)] <= 1'b0;
      else state_q <= DECIDE;
      looked_q <= more;
      if (looked_q && data_hit_i && !evicts_q) begin
        assert (!found_q || data_state_i == ws_pkg::LINE_SHARED);
        found_q <= 1'b1;
        if (stores_o || data_state_i != ws_pkg::LINE_SHARED) demoted_o <= demoted_o + 1'b1;
        // A load need only know that there is one.
        if (!stores_o) pending_q <= '0;
      end
    end
  end
endmodule
