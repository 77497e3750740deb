// Every cache's tags. The pipeline looks the first levels up and records its hits; the directory
// has them while it serves a request, when the pipeline is empty.
module ws_caches #(
    parameter int CORES = 64,
    parameter int LINE_WIDTH = 42,
    parameter int L1I_SET_BITS = 6,
    parameter int L1I_WAYS = 4,
    parameter int L1D_SET_BITS = 6,
    parameter int L1D_WAYS = 4,
    parameter int LLC_SET_BITS = 13,
    parameter int LLC_WAYS = 8,
    parameter bit FLEXIBLE = 0,
    localparam int HOME_BITS = LLC_WAYS > 1 ? $clog2(LLC_WAYS) : 1,
    localparam int SLOT_BITS = LLC_SET_BITS + HOME_BITS
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::sweep_t sweep_i,
    input logic [8:0] cores_i,
    input ws_pkg::geometry_t l1i_i,
    input ws_pkg::geometry_t l1d_i,
    input ws_pkg::geometry_t llc_i,

    input ws_pkg::core_t look_core_i,
    input logic look_code_i,
    input logic [LINE_WIDTH-1:0] code_line_i,
    input logic look_data_i,
    input logic [LINE_WIDTH-1:0] data_line_i,
    output logic code_hit_o,  // these three are for the clock after
    output ws_pkg::line_t data_state_o,  // empty on a miss
    output logic data_known_o,
    input logic touch_code_i,
    input logic touch_data_i,
    input logic modify_i,

    output logic ready_o,
    output logic idle_o,
    input logic request_i,
    input ws_pkg::core_t request_core_i,
    input logic [LINE_WIDTH-1:0] request_line_i,
    input ws_pkg::use_t request_use_i,

    // What a request met in the last level. It stays until the next one gets there.
    output logic found_o,
    output logic [SLOT_BITS-1:0] slot_o,
    output logic allocated_o,
    output logic cold_o,
    output logic dirty_o,
    output logic absent_o,  // from the requester's data cache
    output logic exclusive_o,
    output logic [8:0] demoted_o
);
  localparam int CORE_BITS = $clog2(CORES);
  localparam int GROUPS = CORES < 16 ? CORES : 16;

  logic code_looked_q, data_looked_q, probe, deciding, stores, exclusive, was_dirty;
  logic code_write, data_hit, data_write, llc_hit, llc_write, upgrades;
  logic [8:0] demoted;
  ws_pkg::core_t probe_core;
  ws_pkg::line_t data_state, directed_state, llc_state;
  logic [LINE_WIDTH-1:0] probe_line, line, data_line, llc_line;
  logic [LINE_WIDTH-1:0] request_number, llc_number, slot_number;
  logic [HOME_BITS-1:0] home, llc_way;
  logic [GROUPS-1:0] groups, new_groups;
  logic [SLOT_BITS-1:0] slot;

  logic unused_code_known, unused_code_extra, unused_llc_known;
  logic [(L1I_WAYS > 1 ? $clog2(L1I_WAYS) : 1)-1:0] unused_code_way;
  logic [(L1D_WAYS > 1 ? $clog2(L1D_WAYS) : 1)-1:0] unused_data_way;
  logic [LINE_WIDTH-1:0] unused_code_line;
  ws_pkg::line_t unused_code_state;

  // The last level knows a line by this number, which scatters aligned mappings over its sets.
  // Scattering twice gives the line again.
  function automatic logic [LINE_WIDTH-1:0] scatter(logic [LINE_WIDTH-1:0] plain);
    logic [47:0] wide;
    wide = 48'(plain);
    wide[12:6] = wide[12:6] ^ wide[19:13] ^ wide[26:20] ^ wide[33:27] ^ wide[40:34] ^ wide[47:41];
    scatter = LINE_WIDTH'(wide);
  endfunction

  assign request_number = scatter(request_line_i);
  assign llc_line = scatter(llc_number);
  assign slot_number = scatter(deciding ? line : data_line);

  ws_directory #(.CORES(CORES), .LINE_WIDTH(LINE_WIDTH), .GROUPS(GROUPS)) directory (
      .clk_i, .clear_i, .cores_i, .ready_o, .idle_o, .request_i,
      .core_i(request_core_i),
      .line_i(request_line_i),
      .use_i(request_use_i),
      .probe_o(probe),
      .probe_core_o(probe_core),
      .probe_line_o(probe_line),
      .deciding_o(deciding),
      .code_hit_i(code_hit_o),
      .code_write_o(code_write),
      .data_hit_i(data_hit),
      .data_state_i(data_state),
      .data_write_o(data_write),
      .data_state_o(directed_state),
      .llc_hit_i(llc_hit),
      .llc_groups_i(groups),
      .llc_line_i(llc_line),
      .llc_write_o(llc_write),
      .llc_groups_o(new_groups),
      .line_o(line),
      .stores_o(stores),
      .exclusive_o(exclusive),
      .demoted_o(demoted)
  );

  ws_tags #(
      .OWNER_BITS(CORE_BITS), .LINE_WIDTH(LINE_WIDTH), .SET_BITS(L1I_SET_BITS), .WAYS(L1I_WAYS),
      .FLEXIBLE(FLEXIBLE)
  ) l1i (
      .clk_i, .clear_i, .sweep_i,
      .geometry_i(l1i_i),
      .look_i(look_code_i || (request_i && request_use_i == ws_pkg::USE_FETCH)),
      .owner_i(request_i ? request_core_i : look_core_i),
      .line_i(request_i ? request_line_i : code_line_i),
      .wanted_i(code_looked_q || deciding),
      .hit_o(code_hit_o),
      .known_o(unused_code_known),
      .way_o(unused_code_way),
      .state_o(unused_code_state),
      .extra_o(unused_code_extra),
      .line_o(unused_code_line),
      .write_i(touch_code_i || code_write),
      .use_i(1'b1),
      .state_i(ws_pkg::LINE_SHARED),
      .extra_i(1'b0)
  );

  ws_tags #(
      .OWNER_BITS(CORE_BITS), .LINE_WIDTH(LINE_WIDTH), .SET_BITS(L1D_SET_BITS), .WAYS(L1D_WAYS),
      .EXTRA_BITS(HOME_BITS), .FLEXIBLE(FLEXIBLE)
  ) l1d (
      .clk_i, .clear_i, .sweep_i,
      .geometry_i(l1d_i),
      .look_i(look_data_i || request_i || probe),
      .owner_i(request_i ? request_core_i : probe ? probe_core : look_core_i),
      .line_i(request_i ? request_line_i : probe ? probe_line : data_line_i),
      .wanted_i(data_looked_q || !idle_o),
      .hit_o(data_hit),
      .known_o(data_known_o),
      .way_o(unused_data_way),
      .state_o(data_state),
      .extra_o(home),
      .line_o(data_line),
      .write_i(touch_data_i || data_write),
      .use_i(!probe),
      .state_i(touch_data_i && modify_i ? ws_pkg::LINE_MODIFIED : directed_state),
      .extra_i(llc_write ? llc_way : home)
  );

  ws_tags #(
      .OWNER_BITS(0), .LINE_WIDTH(LINE_WIDTH), .SET_BITS(LLC_SET_BITS), .WAYS(LLC_WAYS),
      .EXTRA_BITS(GROUPS), .FLEXIBLE(FLEXIBLE)
  ) llc (
      .clk_i, .clear_i, .sweep_i,
      .geometry_i(llc_i),
      .look_i(request_i),
      .owner_i(8'b0),
      .line_i(request_number),
      .wanted_i(deciding),
      .hit_o(llc_hit),
      .known_o(unused_llc_known),
      .way_o(llc_way),
      .state_o(llc_state),
      .extra_o(groups),
      .line_o(llc_number),
      .write_i(llc_write),
      .use_i(1'b1),
      .state_i(ws_pkg::LINE_SHARED),
      .extra_i(new_groups)
  );

  // A line counts as dirty from when any core modifies it, so that evictions need not come here.
  assign upgrades = touch_data_i && modify_i && data_state == ws_pkg::LINE_EXCLUSIVE;
  assign slot = {
    slot_number[LLC_SET_BITS-1:0] & llc_i.set_mask[LLC_SET_BITS-1:0],
    deciding ? llc_way : home
  };

  ws_ram #(.WIDTH(1), .ADDRESS_BITS(SLOT_BITS)) dirt (
      .clk_i,
      .write_i(upgrades || (llc_write && (stores || !llc_hit))),
      .write_address_i(slot),
      .write_data_i(upgrades || stores),
      .read_i(llc_write),
      .read_address_i(slot),
      .read_data_o(was_dirty)
  );

  assign data_state_o = data_hit ? data_state : ws_pkg::LINE_EMPTY;
  assign dirty_o = was_dirty && !cold_o;

  always_ff @(posedge clk_i) begin
    assert (clear_i || idle_o || !(look_code_i || look_data_i));
    code_looked_q <= look_code_i;
    data_looked_q <= look_data_i;
    found_o <= llc_write && !clear_i;
    if (llc_write) begin
      slot_o <= slot;
      allocated_o <= !llc_hit;
      cold_o <= llc_state == ws_pkg::LINE_EMPTY;
      absent_o <= !data_hit;
      exclusive_o <= exclusive;
      demoted_o <= demoted;
    end
  end

  logic unused;
  assign unused = ^slot_number;
endmodule
