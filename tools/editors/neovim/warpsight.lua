-- Starts `warpsight lsp` in Neovim 0.7 or later. Copy this to ~/.config/nvim/plugin/.
local clients = {}

local function root_of(file)
    local git = vim.fn.finddir(".git", vim.fn.escape(vim.fn.fnamemodify(file, ":h"), " ,") .. ";")
    return git == "" and vim.fn.getcwd() or vim.fn.fnamemodify(git, ":p:h:h")
end

local function on_attach(_, buffer)
    if vim.lsp.inlay_hint then
        vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
    end
end

vim.api.nvim_create_autocmd("FileType", {
    pattern = { "c", "cpp", "rust", "fortran", "dosini" },
    callback = function(event)
        local root = root_of(vim.api.nvim_buf_get_name(event.buf))
        local config = {
            name = "warpsight",
            cmd = { "warpsight", "lsp" },
            root_dir = root,
            on_attach = on_attach,
        }
        if vim.lsp.start then
            vim.lsp.start(config)
        else
            clients[root] = clients[root] or vim.lsp.start_client(config)
            vim.lsp.buf_attach_client(event.buf, clients[root])
        end
    end,
})

vim.api.nvim_create_autocmd({ "BufNewFile", "BufRead" }, {
    pattern = "*.warps",
    command = "setlocal filetype=dosini",
})
