/* Starts `warpsight lsp`, which does all the work. */
import * as vscode from 'vscode';
import { LanguageClient, RevealOutputChannelOn } from 'vscode-languageclient/node';

let client: LanguageClient | undefined;
let changing = Promise.resolve();

async function start(watcher: vscode.FileSystemWatcher): Promise<void> {
    const settings = vscode.workspace.getConfiguration('warpsight');
    const command = settings.get('path', 'warpsight');
    const args = [
        'lsp',
        ...settings.get<string[]>('results', []).map(folder => `--results=${folder}`),
    ];
    const displays = ['inlayHints', 'codeLenses', 'diagnostics'];
    client = new LanguageClient(
        'warpsight',
        'Warpsight',
        { command, args },
        {
            /* Any compiled language can have lines in a result. */
            documentSelector: [{ scheme: 'file' }],
            initializationOptions: Object.fromEntries(
                displays.map(name => [name, settings.get(name, true)]),
            ),
            synchronize: { fileEvents: watcher },
            revealOutputChannelOn: RevealOutputChannelOn.Never,
        },
    );
    try {
        await client.start();
    } catch {
        client = undefined;
        void vscode.window.showErrorMessage(
            'Could not start `warpsight lsp`. Install Warpsight, or set warpsight.path.',
        );
    }
}

export async function deactivate(): Promise<void> {
    const running = client;
    client = undefined;
    await running?.dispose().catch(() => undefined);
}

async function ask(): Promise<void> {
    const warp = await vscode.window.showInputBox({
        prompt: 'What to suppose',
        placeHolder: 'fn:parse=4x',
    });
    const cores =
        warp &&
        (await vscode.window.showInputBox({
            prompt: "On how many cores? Leave it empty for the recording's.",
            placeHolder: '2,16,64',
        }));
    if (warp && cores !== undefined) {
        await vscode.commands.executeCommand('warpsight.whatif', { warps: [warp], cores });
    }
}

export function activate(context: vscode.ExtensionContext): Promise<void> {
    const watcher = vscode.workspace.createFileSystemWatcher('**/result.json');
    const restart = (): Promise<void> =>
        (changing = changing.then(deactivate).then(() => start(watcher)));
    context.subscriptions.push(
        watcher,
        vscode.commands.registerCommand('warpsight.ask', ask),
        vscode.workspace.onDidChangeConfiguration(
            event => event.affectsConfiguration('warpsight') && restart(),
        ),
    );
    return restart();
}
