import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Folders of src/, lowest first. A folder imports only from those before it. */
const LAYERS = [['protocol'], ['home'], ['hub'], ['registry'], ['mail'], ['rz'], ['client', 'gate'], ['http', 'control', 'membership'], ['panes'], ['pty-agent', 'bridge', 'library', 'mcp', 'web'], ['team'], ['cli']];

const layerRules = LAYERS.flatMap((layer, level) =>
  layer.map((folder) => {
    const forbidden = LAYERS.slice(level).flat().filter((other) => other !== folder);
    const patterns = forbidden.map((other) => ({ regex: `^(\\.\\./)+${other}/`, message: 'Imports point down only.' }));
    if (folder === 'protocol') patterns.push({ regex: '^node:', message: 'The protocol runs in a browser too.' });
    return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

export default ts.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  // Terminals and their escape sequences are this project's subject.
  { languageOptions: { globals: globals.node }, rules: { 'no-control-regex': 'off' } },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  ...layerRules,
);
