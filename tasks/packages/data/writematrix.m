function writematrix(values, file, varargin)
  % Stands in for MATLAB's writematrix.
  writecell(num2cell(values), file, varargin{:});
end
