import js from '@eslint/js';
import ts from 'typescript-eslint';

export default [
    js.configs.recommended,
    ...ts.configs.recommended,
    {
        /* The page's files share one scope, which tsc checks as a whole. */
        files: ['tools/report/page/*.js'],
        languageOptions: { sourceType: 'script' },
        rules: {
            'no-undef': 'off',
            '@typescript-eslint/no-unused-vars': ['error', { vars: 'local' }],
            'no-restricted-properties': [
                'error',
                ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map(property => ({
                    property,
                    message: "Users' text must stay text.",
                })),
            ],
        },
    },
    {
        files: ['tests/**/*.js'],
        languageOptions: {
            sourceType: 'commonjs',
            globals: { console: 'readonly', process: 'readonly', __filename: 'readonly' },
        },
        rules: { '@typescript-eslint/no-require-imports': 'off' },
    },
];
