"""The VS Code extension packages to a .vsix that needs nothing but the editor and the command."""

import json
import re
import unittest
import zipfile

from harness import SOURCE, WARPSIGHT, execute
from workspace import new_folder


class Extension(unittest.TestCase):
    def test_the_vsix_is_whole(self):
        folder = new_folder()
        execute([SOURCE / "tools/editors/vscode/package.sh", folder])
        version = execute([WARPSIGHT, "--version"]).stdout.split()[1]
        with zipfile.ZipFile(folder / f"warpsight-{version}.vsix") as archive:
            manifest = json.loads(archive.read("extension/package.json"))
            code = archive.read(f"extension/{manifest['main']}").decode()
            notices = archive.read("extension/ThirdPartyNotices.txt").decode()

        built_in = execute(
            ["node", "-p", "require('module').builtinModules.join(' ')"]
        ).stdout.split()
        self.assertEqual(
            set(re.findall(r'\brequire\("([^"]+)"\)', code)) - set(built_in), {"vscode"}
        )
        bundled = set(re.findall(r"^// \S*node_modules/([^/]+)/", code, re.M))
        self.assertEqual(set(re.findall(r"^== (\S+) ==$", notices, re.M)), bundled)
        contributes = manifest["contributes"]
        for command in contributes["commands"]:
            self.assertTrue(f'registerCommand("{command["command"]}"' in code, command)
        for setting in contributes["configuration"]["properties"]:
            self.assertTrue(f'"{setting.removeprefix("warpsight.")}"' in code, setting)


if __name__ == "__main__":
    unittest.main()
