// An AXI4-Lite master that is late at random, to be included in a bench.
localparam logic [1:0] OKAY = 2'b00, SLVERR = 2'b10;

logic awvalid_i, awready_o, wvalid_i, wready_o, bvalid_o, bready_i;
logic arvalid_i, arready_o, rvalid_o, rready_i;
logic [8:0] awaddr_i, araddr_i;
logic [31:0] wdata_i, rdata_o, datum;
logic [3:0] wstrb_i = 4'hf;
logic [1:0] bresp_o, rresp_o;

task automatic write(logic [8:0] address, logic [31:0] data, logic [1:0] response = OKAY);
  bit addressed = 0, given = 0, offered = 0, answered = 0;
  {awaddr_i, wdata_i} = {address, data};
  while (!answered) begin
    awvalid_i = !addressed && (awvalid_i || chance(50));
    wvalid_i = !given && (wvalid_i || chance(50));
    bready_i = chance(40);
    @(posedge clk_i);
    if (offered || bvalid_o) `CHECK({addressed, given, bvalid_o, bresp_o}, {3'b111, response})
    addressed |= awvalid_i && awready_o;
    given |= wvalid_i && wready_o;
    offered = bvalid_o;
    answered = bvalid_o && bready_i;
    @(negedge clk_i);
  end
  bready_i = 0;
endtask

// Into `datum`.
task automatic read(logic [8:0] address, logic [1:0] response = OKAY);
  bit addressed = 0, offered = 0, answered = 0;
  while (!answered) begin
    arvalid_i = !addressed;
    araddr_i = addressed ? ~address : address;
    rready_i = chance(40);
    @(posedge clk_i);
    if (!offered) datum = rdata_o;
    if (offered || rvalid_o) begin
      `CHECK({addressed, arready_o, rvalid_o, rresp_o, rdata_o}, {3'b101, response, datum})
    end
    addressed |= arready_o;
    offered = rvalid_o;
    answered = rvalid_o && rready_i;
    @(negedge clk_i);
  end
  rready_i = 0;
endtask
