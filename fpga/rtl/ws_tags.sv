// The tags of a set-associative cache, or of one for each core. A lookup gives, in the next clock
// and until the next lookup, the line's way, or failing that the one to put it in: the least
// recently used, among the invalid if there are any. A write goes to that way.
module ws_tags #(
    parameter int OWNER_BITS = 6,
    parameter int LINE_WIDTH = 42,
    parameter int SET_BITS = 6,
    parameter int WAYS = 4,
    parameter int EXTRA_BITS = 1,
    parameter bit FLEXIBLE = 0,  // it may be told to use fewer sets, and so keeps longer tags
    localparam int WAY_BITS = WAYS > 1 ? $clog2(WAYS) : 1
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::sweep_t sweep_i,
    input ws_pkg::geometry_t geometry_i,

    input logic look_i,
    input ws_pkg::core_t owner_i,
    input logic [LINE_WIDTH-1:0] line_i,

    input logic wanted_i,  // the outputs are zero unless this is high
    output logic hit_o,
    output logic known_o,  // it is there, or another core took it
    output logic [WAY_BITS-1:0] way_o,
    output ws_pkg::line_t state_o,
    output logic [EXTRA_BITS-1:0] extra_o,
    output logic [LINE_WIDTH-1:0] line_o,

    input logic write_i,
    input logic use_i,
    input ws_pkg::line_t state_i,
    input logic [EXTRA_BITS-1:0] extra_i
);
  localparam int IMPLIED = FLEXIBLE ? 0 : SET_BITS;
  localparam int TAG_BITS = LINE_WIDTH - IMPLIED;
  localparam int ROW_BITS = OWNER_BITS + SET_BITS;

  // A way. Its rank counts from the least recently used, and is kept XOR the way's number, so that
  // a row of zeroes is an empty set.
  localparam int STATE_AT = TAG_BITS;
  localparam int EXTRA_AT = STATE_AT + 3;
  localparam int RANK_AT = EXTRA_AT + EXTRA_BITS;
  localparam int WIDTH = RANK_AT + WAY_BITS;

  logic [WAYS*WIDTH-1:0] rows[2**ROW_BITS];
  logic [WAYS*WIDTH-1:0] row_q;
  logic [ROW_BITS-1:0] address_q;
  logic [LINE_WIDTH-1:0] line_q;
  logic [WAY_BITS-1:0] rank;
  logic [WIDTH-1:0] way, chosen;
  logic [WAY_BITS:0] claim, least;
  logic same;

  // A hit is on the pipeline's longest path, so it does not wait for the search for a victim.
  always_comb begin
    {hit_o, known_o, way_o} = '0;
    {same, claim} = '0;
    way = '0;
    chosen = '0;
    least = '1;
    if (wanted_i) begin
      for (int at = 0; at < WAYS; at++) begin
        if (at < geometry_i.ways) begin
          way  = row_q[at*WIDTH+:WIDTH];
          same = way[TAG_BITS-1:0] == line_q[LINE_WIDTH-1:IMPLIED];
          if (same && way[STATE_AT+:3] != ws_pkg::LINE_EMPTY) known_o = 1'b1;
          if (same && way[STATE_AT+:3] >= ws_pkg::LINE_SHARED) begin
            hit_o = 1'b1;
            chosen |= way;
            way_o |= WAY_BITS'(at);
          end
        end
      end
    end
    if (wanted_i && !hit_o) begin
      for (int at = 0; at < WAYS; at++) begin
        if (at < geometry_i.ways) begin
          way   = row_q[at*WIDTH+:WIDTH];
          claim = {way[STATE_AT+:3] >= ws_pkg::LINE_SHARED, way[RANK_AT+:WAY_BITS] ^ WAY_BITS'(at)};
          if (claim <= least) begin
            least  = claim;
            chosen = way;
            way_o  = WAY_BITS'(at);
          end
        end
      end
    end
  end

  assign rank = chosen[RANK_AT+:WAY_BITS] ^ way_o;
  assign state_o = chosen[STATE_AT+:3];
  assign extra_o = chosen[EXTRA_AT+:EXTRA_BITS];
  assign line_o =
      LINE_WIDTH'(chosen[TAG_BITS-1:0]) << IMPLIED | (line_q & LINE_WIDTH'(2 ** IMPLIED - 1));

  always_ff @(posedge clk_i) begin : access
    logic [WAYS*WIDTH-1:0] row;
    logic [ROW_BITS-1:0] address, place;
    logic [WAY_BITS-1:0] order;
    logic writes;

    writes = write_i || clear_i;
    if (writes || look_i) begin
      row = clear_i ? '0 : row_q;
      place = clear_i ? ROW_BITS'(sweep_i) : address_q;
      if (write_i && !clear_i) begin
        assert (wanted_i);
        for (int at = 0; at < WAYS; at++) begin
          if (at < geometry_i.ways) begin
            order = row_q[at*WIDTH+RANK_AT+:WAY_BITS] ^ WAY_BITS'(at);
            if (way_o == WAY_BITS'(at)) begin
              row[at*WIDTH+:RANK_AT] = {extra_i, state_i, line_q[LINE_WIDTH-1:IMPLIED]};
              order = use_i ? WAY_BITS'(geometry_i.ways - 1'b1) : order;
            end else if (use_i && order > rank) begin
              order = order - 1'b1;
            end
            row[at*WIDTH+RANK_AT+:WAY_BITS] = order ^ WAY_BITS'(at);
          end
        end
      end
      if (look_i) begin
        address = ROW_BITS'({owner_i, line_i[SET_BITS-1:0] & geometry_i.set_mask[SET_BITS-1:0]});
        if (writes && place == address) row_q <= row;
        else row_q <= rows[address];
        address_q <= address;
        line_q <= line_i;
      end
      if (writes) rows[place] <= row;
    end
  end

  logic unused;
  assign unused = ^{sweep_i, geometry_i, owner_i};
endmodule
